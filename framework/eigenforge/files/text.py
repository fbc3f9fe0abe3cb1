"""From the bytes of a text file to plain text."""

import codecs

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(content: bytes) -> str:
    """The text, with plain line ends, spaces and minus signs.

    What is not Unicode is read as Latin-1: digits are the same in every legacy code page.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    for odd, plain in (("\r\n", "\n"), ("\r", "\n"), ("\u2212", "-"), ("\u00a0", " ")):
        text = text.replace(odd, plain)
    return text.removesuffix("\x1a")
