"""From the bytes of a text file to plain text."""

import codecs
import re
import unicodedata

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029")
_MINUS_SIGNS = "\u2212\u2013"
# Files that were joined have a byte-order mark in the middle.
_INVISIBLE = "\ufeff\u200b\u200e\u200f"
_FULL_WIDTH = re.compile("[\uff01-\uff5e]+")
FIXED_SPACES = "\u00a0\u2009\u202f"


def _encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # In UTF-16, every other byte of a digit is zero.
    even, odd = content[0:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > min(len(content), 4096) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def plain(text: str) -> str:
    """`text` with plain line ends, digits and minus signs, and nothing invisible."""
    for odd_ones, usual in ((_LINE_ENDS, "\n"), (_MINUS_SIGNS, "-"), (_INVISIBLE, "")):
        for odd in odd_ones:
            text = text.replace(odd, usual)
    if not text.isascii():
        text = _FULL_WIDTH.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    return text.removesuffix("\x1a")


def decode(content: bytes) -> str:
    """The plain text.

    What is not Unicode is read as Windows-1252: digits are the same in every legacy code page.
    """
    try:
        return plain(content.decode(_encoding(content)))
    except UnicodeDecodeError:
        return plain(content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"))
