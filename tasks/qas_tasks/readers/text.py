"""Decoding a text file: its character set, byte order mark and line ends."""

import codecs
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import qas_bench as qb
from qas_tasks.readers.files import HDF5, NPY, ZIP, read_bytes

# UTF-32 comes first because one of its byte order marks starts with one of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    ZIP: "a workbook or an archive of arrays, not text",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook, not text",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it",
    b"PAR1": "a Parquet file, not text",
    NPY: "a NumPy array, not text",
    HDF5: "an HDF5 file, not text",
    b"\x80\x02": "a pickle, and pickles are never loaded",
    b"\x80\x03": "a pickle, and pickles are never loaded",
    b"\x80\x04\x95": "a pickle, and pickles are never loaded",
    b"\x80\x05\x95": "a pickle, and pickles are never loaded",
}
_SAMPLE_BYTES = 1 << 16
# The codes of each page's punctuation and everyday characters. Korean text is also valid Chinese
# and Japanese, but seldom the other way round, so it comes first.
_COMMON_CHARACTERS = {
    "cp932": rb"[\x81-\x83\x88-\x97].|\x98[\x40-\x72]",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "euc_jp": rb"[\xa1-\xa5\xb0-\xcf][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa2\xa4-\xc5].|\xc6[\x40-\x7e]",
}


class Text(NamedTuple):
    """A file's `content`, with "\\n" for every line end, and `notes` on what had to be guessed."""

    content: str
    notes: list[str]


def read_text(path: Path, charset: str | None = None) -> Text:
    """Decodes the file at `path`. `charset` is the option `task.charset`, which messages name."""
    return decode(read_bytes(path), path, charset)


def decode(raw: bytes, path: Path, charset: str | None = None, legacy: bool = False) -> Text:
    """Decodes `raw`, the content of the file at `path`. With `legacy`, as version 0.1 did."""
    for start, what in _NOT_TEXT.items():
        if raw.startswith(start):
            raise qb.InputError(f"{path} is {what}")
    notes = []
    charset = charset or _unicode_charset(raw)
    if charset is None:
        east_asian = None if legacy else _east_asian_page(raw)
        charset = east_asian or _code_page(raw)
        notes.append(
            f"{path.name} is not Unicode and was read as {charset}; task.charset= changes that"
        )
    try:
        content = raw.decode(charset)
    except LookupError:
        raise qb.InputError(f"task.charset={charset} is no known character set") from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise qb.InputError(
            f"{path}, line {line}: not valid {charset}; name the character set with task.charset="
        ) from None
    # Files joined end to end have a mark at every seam, and DOS ends a file with Ctrl-Z.
    content = content.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise qb.InputError(
            f"{path}, line {line}: a NUL character. Either the file is not text, or its character "
            "set must be named with task.charset="
        )
    content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if content.startswith("```"):  # Copied from Markdown with its fence.
        content = re.sub(r"(?m)^```.*", "", content)
    return Text(content, notes)


def _unicode_charset(raw: bytes) -> str | None:
    for mark, form in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return form
    sample = raw[:_SAMPLE_BYTES]
    for offset, form in enumerate(("utf-16-be", "utf-16-le")):
        if sample[offset::2].count(0) > len(sample) / 4:
            return form
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        # UTF-8 with a stray byte is an error worth naming; as a code page it would be garbled.
        text = raw.decode("utf-8", "replace")
        if len(re.findall(r"[^\0-\x7f]", text)) <= 2 * text.count("\ufffd"):
            return None
    return "utf-8"


def _east_asian_page(raw: bytes) -> str | None:
    """The Japanese, Korean or Chinese code page that decodes `raw` to common characters.

    General detectors need running text, and mix these pages up on a table's few words.
    """
    shares = {}
    for page, pattern in _COMMON_CHARACTERS.items():
        with suppress(UnicodeError):
            text = raw.decode(page)
            letters = set(re.findall(r"[^\0-\x7f]", text))
            if len(letters) > 1 and re.search(r"[^\0-\x7f]{2}|(?<!\w)[^\0-\x7f](?!\w)", text):
                common = sum(bool(re.fullmatch(pattern, c.encode(page))) for c in letters)
                shares[page] = common / len(letters)
    if max(shares.values(), default=0) < 0.8:
        return None
    return max(shares, key=shares.__getitem__)


def _code_page(raw: bytes) -> str:
    """Guess a legacy encoding: cp1252, unless whole words are outside ASCII, as in Cyrillic.

    A detector is no use on the few accents of a Western table: it takes them for any Latin page.
    """
    if re.search(rb"[\x80-\xff]{4}", raw):
        from charset_normalizer import from_bytes

        if match := from_bytes(raw).best():
            return match.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw) else "cp1252"
