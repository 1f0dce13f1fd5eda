"""From a file to its text: the limits, and the encoding.

The encoding is taken from a byte-order mark, or else the caller, or else the bytes themselves.
Only a legacy code page has to be guessed, and that guess is reported in a note.
"""

from __future__ import annotations

import codecs
import re
import unicodedata
from os import PathLike

from topology.formats.errors import InputError, UnknownFormatError, quote
from topology.formats.limits import MAX_BYTES

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PACKED = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save the sheet as CSV or .xlsx",
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["']([\w.-]+)""")
# Where two read equally well, the earlier one wins.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "mac-roman", "cp850")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")


def decode(data: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, with Unix line ends, and a note if its encoding had to be guessed."""
    notes = []
    encoding = _marked(data) or encoding or _evident(data)
    if encoding is None:
        encoding, note = _guess_code_page(data)
        notes.append(note)
    text = _decode(data, encoding).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise UnknownFormatError("this is not text, as it holds a NUL byte", line)
    if not text.strip():
        raise InputError("the file is empty")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.lstrip().startswith("```"):  # pasted from a wiki or a chat
        text = re.sub(r"(?m)^```.*", "", text)
    return unicodedata.normalize("NFC", text), notes


def read_bytes(path: str | PathLike[str]) -> bytes:
    try:
        # A pipe has no size to ask for, so read one byte past the limit.
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES >> 20} MiB")
    for magic, what in _PACKED.items():
        if data.startswith(magic):
            raise UnknownFormatError(f"this is {what}")
    return data


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _evident(data: bytes) -> str | None:
    # In UTF-16, every delimiter, digit and line end has a zero byte on the same side.
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(4 * min(even, odd), 1, len(head) / 40):
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in data:
        return "latin-1"  # which takes any bytes, so that the NUL is what gets reported
    # Editors save as UTF-8 and leave an XML declaration as it was, so the bytes go first.
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        declared = _DECLARED.match(data)
        if declared and not declared[1].lower().startswith(b"utf"):
            return declared[1].decode()
        return "utf-8" if _mostly_utf8(data) else None
    return "utf-8"


def _mostly_utf8(data: bytes) -> bool:
    """A code page would garble every accent of such a file, so its bad line is reported."""
    text = data.decode("utf-8", "replace")
    foreign = len(text) - len(text.encode("ascii", "ignore"))
    return foreign >= 2 * text.count("\ufffd")


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        cause = f"the text is not valid {encoding}; retype that line, or name the file's encoding"
        raise InputError(cause, line) from None
    except (LookupError, ValueError):
        raise InputError(f"{quote(encoding)} is not a known text encoding") from None


def _guess_code_page(data: bytes) -> tuple[str, str]:
    words = [word for word in dict.fromkeys(_WORD.findall(data)) if not word.isascii()][:500]
    page = min(_CODE_PAGES, key=lambda p: sum(_oddness(w.decode(p, "replace")) for w in words))
    line = data.count(b"\n", 0, data.index(words[0])) + 1
    return page, (
        f"The file is not UTF-8 and was read as {page}, which gives "
        f"{quote(words[0].decode(page, 'replace'))} on line {line}. "
        "If that is wrong, save it as UTF-8 or name its encoding."
    )


def _oddness(word: str) -> int:
    """How unlike a name this is. Detectors need prose; an edge list has only a few names."""
    foreign = [char for char in word if not char.isascii()]
    letters = [char for char in foreign if unicodedata.category(char) in ("Ll", "Lu")]
    cyrillic = any("\u0400" <= char <= "\u04ff" for char in letters)
    marks = sum(char not in letters and char not in "\xa0\u2013\u2014\u2019" for char in foreign)
    return (
        100 * word.count("\ufffd")
        + 2 * marks
        + sum(a.islower() and b.isupper() and b in letters for a, b in zip(word, word[1:]))
        + sum(a.isupper() and a in letters and b.islower() for a, b in zip(word[1:], word[2:]))
        + (len(word) > 2 and word[0] in letters and word[0].islower())
        # Cyrillic words hold no ASCII letters; Latin words nearly always do.
        + 2 * (len(letters) > 2 * (not cyrillic) and cyrillic == (len(foreign) < len(word)))
    )
