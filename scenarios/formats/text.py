"""The one place where bytes become text."""

import codecs
import re
import unicodedata
from pathlib import Path

from ...sim import InputError
from ...sim.files import note_input

MOST_FILE_BYTES = 200 * 2**20
ZIP_SIGNATURE = b"PK\x03\x04"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ENCODINGS = "UTF-8, UTF-16, Shift-JIS or Windows-1252"
_DECOMPOSED = re.compile(".[\u0300-\u036f\u3099\u309a]+")


def read_bytes(path: Path) -> bytes:
    """A file's content, or a message that says why not."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
        if path.stat().st_size > MOST_FILE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MOST_FILE_BYTES >> 20} MB")
        note_input(path)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def read_text(path: Path) -> str:
    """A file's text, with each line ending in a line feed."""
    return decode(read_bytes(path), path).replace("\r\n", "\n").replace("\r", "\n")


def decode(content: bytes, source: object) -> str:
    """Text from UTF-8, UTF-16, UTF-32, Shift-JIS or Windows-1252."""
    if content.startswith(ZIP_SIGNATURE):
        raise InputError(f"{source}: not text, but a zip file or a workbook")
    marked = marked_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        from .code_pages import from_code_page

        text = None if marked else from_code_page(content)
        if text is None:
            line = content.count(b"\n", 0, error.start) + 1
            cause = f"broken {marked.upper()} text" if marked else f"not {_ENCODINGS} text"
            raise InputError(f"{source}: line {line}: {cause}; save it as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")  # old programs end a file with these
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"{source}: line {line}: not text: it holds a zero byte")
    return composed(text)


def composed(text: str) -> str:
    """Text with each accent joined to its letter. Normalising all of it would alter some kanji."""
    if unicodedata.is_normalized("NFC", text):
        return text
    return _DECOMPOSED.sub(lambda match: unicodedata.normalize("NFC", match[0]), text)


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > min(len(content), 4096) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def folded(text: str) -> str:
    """Text without the differences of case, width and spacing that people do not mean."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
