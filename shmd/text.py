"""Text as Windows, spreadsheets and Japanese recorders save it."""

import codecs
import re
import unicodedata

TITLE_BYTES = 2048
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    """The encoding that a file's first bytes show. Numbers read the same in the two legacy candidates."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    if _decodes(head, "utf-8"):
        return "utf-8"
    # A garbled line further down must not change how the titles are read.
    if len(head) > TITLE_BYTES and not head[:TITLE_BYTES].isascii() and not _decodes(head, "cp932"):
        return encoding_of(head[:TITLE_BYTES])
    # Kana and the common kanji start with these bytes, which Western text hardly uses.
    return "cp932" if re.search(rb"[\x81-\x9f]", head) and _decodes(head, "cp932") else "cp1252"


def _decodes(head: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeDecodeError:
        return False
    return True


def decode(data: bytes) -> str:
    return data.decode(encoding_of(data), errors="replace").replace("\r\n", "\n").replace("\r", "\n")


def fold(name: str) -> str:
    """The form in which channel names are compared."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def printable(text: str) -> str:
    """Text from a file or a socket, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "�", text)


def spreadsheet_safe(text: str) -> str:
    """A cell that a spreadsheet will not take for a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text
