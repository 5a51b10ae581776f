"""From bytes in any usual encoding to UTF-8 with plain line ends."""

import codecs

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LEGACY = "cp1252"
RESPELLED = {"\ufeff": "", "\u2212": "-", "\u00a0": " ", "\u202f": " "}


def find_encoding(data: bytes) -> str:
    """The encoding that `data` marks or fits. A character cut off at the end is no objection."""
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16 every second byte of digits and Latin letters is zero.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > 0.7 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.7 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    try:
        if not data.isascii():
            codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return LEGACY
    return "utf-8"


def to_utf8(data: bytes) -> bytes:
    """Text as UTF-8 whose lines end in a line feed. It stays bytes, which pandas reads fastest."""
    encoding = find_encoding(data)
    if encoding != "utf-8" or not data.isascii():
        data = data.decode(encoding, errors="replace").encode()
        for odd, plain in RESPELLED.items():
            data = data.replace(odd.encode(), plain.encode())
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # A logger that loses power leaves zeros at the end; DOS left a Ctrl-Z.
    return data.rstrip(b"\0\x1a")
