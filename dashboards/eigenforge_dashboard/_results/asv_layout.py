"""What the asv suite and the reader of its results agree on."""

import re

# Stored with every result. asv drops the history of a benchmark when its version changes.
VERSION_PREFIX, VERSION_NUMBER = "eigenforge-", 1
VERSION = f"{VERSION_PREFIX}{VERSION_NUMBER}"
# A benchmark is named MODULE.CALL__METHOD.QUANTITY.
SEPARATOR = "__"
PARAMETERS = ("method", "plugin", "matrix", "order", "dtype")
# Starts the name of a method's time over its baseline's. The baseline's name follows, as a word.
RATIO = "track_time_relative_to_"


def to_word(name: str) -> str:
    """asv allows no hyphen in a name. Other signs are spelt out, so that no two names meet."""
    return re.sub(r"[^A-Za-z0-9-]", lambda sign: f"U{ord(sign[0]):04X}", name).replace("-", "_")


def from_word(word: str) -> str:
    return re.sub(r"U([0-9A-F]{4})", lambda code: chr(int(code[1], 16)), word.replace("_", "-"))
