"""What the asv suite and the reader of its results agree on."""

# Stored with every result. asv drops the history of a benchmark when its version changes.
VERSION_PREFIX, VERSION_NUMBER = "eigenforge-", 1
VERSION = f"{VERSION_PREFIX}{VERSION_NUMBER}"
# A benchmark is named MODULE.CALL__METHOD.QUANTITY.
SEPARATOR = "__"
PARAMETERS = ("method", "plugin", "matrix", "order", "dtype")
