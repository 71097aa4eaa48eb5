"""Recognising numbers, dates and missing values in a cell of text."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

MISSING = frozenset(
    {"", "?", "na", "n/a", "n.a.", "nan", "<na>", "null", "#n/a", "#nv", "#div/0!", "#value!"}
)
"""Cells, in lower case, that mean a missing value in any column."""
MISSING_NUMBER = frozenset({"-", "--", "–", "—", ".", "none", "missing", "unknown"})
"""Cells that mean a missing value among numbers, and are words among words."""
SODIUM = "Na"
"""The one spelling of NA that is a category, unless it stands among numbers."""
MARKS = {"point": ".", "comma": ","}

_PLAIN = re.compile(r"-?\d{1,99}(?:[.,]\d{1,99})?")
_CURRENCY = r"(?:[$€£¥₹] ?)?"
_WITH_SYMBOLS = re.compile(rf"{_CURRENCY}([-+]?) ?{_CURRENCY}([\d.,].*?) ?(?:%|[$€£¥₹])?")
_LOOK_ALIKES = str.maketrans(
    "−–－．，\u00a0\u202f\u2009’０１２３４５６７８９", "---.,   '0123456789"
)
_ACCOUNTANTS_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_WITH_UNIT = re.compile(r"[-+−]?[\d.,]*\d ?([^\d\s.,][^\d]{0,11})")
_NUMBERS = {
    mark: re.compile(
        rf"(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_DAY = r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d\d(?:\d\d)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_SPELLED_DAY = rf"(?:\d\d?[-. ]+{_MONTH}|{_MONTH} \d\d?,?)[- ]\d\d(?:\d\d)?"
_TIME = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?"
_DATE = re.compile(rf"(?:{_DAY}|{_SPELLED_DAY})(?:,?[t ]{_TIME})?|{_TIME}", re.IGNORECASE)
_MAX_NUMBER_LENGTH = 400


def number(cell: str, mark: str) -> float | None:
    """The value of `cell` if it is a number with the decimal `mark`, "." or ","."""
    if len(cell) > _MAX_NUMBER_LENGTH:
        return None
    plain = cell.translate(_LOOK_ALIKES).removeprefix("'")
    if negative := _ACCOUNTANTS_NEGATIVE.fullmatch(plain):
        plain = f"-{negative[1] or negative[2]}"
    if re.fullmatch(r"[-+]?inf(inity)?", plain, re.IGNORECASE | re.ASCII):
        return float(plain)
    match = _WITH_SYMBOLS.fullmatch(plain)
    if not match or not _NUMBERS[mark].fullmatch(match[2]):
        return None
    digits = re.sub(rf"[^\deE+\-{mark}]", "", match[2])
    return float(match[1] + digits.replace(",", "."))


def is_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    return bool(_PLAIN.fullmatch(cell)) or any(number(cell, mark) is not None for mark in ".,")


def is_word(cell: str) -> bool:
    """Whether `cell` could not stand in a column of numbers."""
    return not (cell.lower() in MISSING or cell.lower() in MISSING_NUMBER or is_number(cell))


def shared_unit(cells: Sequence[str]) -> str:
    """What nearly all `cells` have after a number, such as "mm"; or nothing."""
    units = Counter(match[1] for cell in cells if (match := _WITH_UNIT.fullmatch(cell)))
    return next((unit for unit, count in units.items() if count >= 0.9 * len(cells)), "")


def is_date(cell: str) -> bool:
    """Whether `cell` is a date, a time of day, or both."""
    return bool(_DATE.fullmatch(cell))


def padded_codes(cells: Iterable[str]) -> set[str]:
    """The cells of digits that differ from another only in leading zeros, as 0 and 00 do."""
    digits = {cell for cell in cells if cell.isdecimal()}
    spellings = Counter(cell.lstrip("0") for cell in digits)
    return {cell for cell in digits if spellings[cell.lstrip("0")] > 1}
