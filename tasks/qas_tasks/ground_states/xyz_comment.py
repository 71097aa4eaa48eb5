"""Parsing the charge, the multiplicity and the unit in the comment line of an XYZ file.

The format has no standard for these. A clear statement is used, and a mere hint gets a note.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

import qas_bench as qb

SPIN_STATES = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")
UNIT_NAMES = {
    "angstrom": r"[aå]ngstr(?:o|ö|oe)ms?|angs?|å",
    "bohr": r"bohrs?|a\.u\.?|au|a0|atomic[ _]units?",
    "nm": r"nm|nanomet(?:er|re)s?",
    "pm": r"pm|picomet(?:er|re)s?",
}
PAIR = re.compile(r"\s*([-+]?\d)[\s,]+(\d{1,2})\s*")
"""A charge and a multiplicity alone on a line, as in the input of Gaussian and Psi4."""

_START = r"(?<![\w/-])"
_VALUE = r"""["']?\s*[=:]?\s*["']?([-+]?\d+(?:[./]\d+)?[-+]?)(?![\w/]|\.\d)"""
_CHARGE = _START + r"(?:(?:total|tot|net|formal|molecular|mol)[_-]?)?(?:charge|chrg|chg|q(?=\s*=))"
_MULTIPLICITY = _START + r"(?:(?:spin|molecular)[_-]?)?(?:multiplicity|multip|multi?|2s ?\+ ?1)"
_UNPAIRED = _START + r"(?:n?_?unpaired(?:[ _]electrons)?|uhf(?=\s*[=:])|2s(?=\s*=))"
_SPIN = _START + r"(?:total_)?spin"
_BOTH = (
    r"charge(?:\s+and\s+|[\s,/&]+)(?:spin[ _])?mult\w*\)?\s*[=:]?\s*\(?"
    r"([-+]?\d)[\s,/]+(\d{1,2})(?![\w/]|\.\d)"
)
"""Both names and then both values, as in `charge, multiplicity: 1 2`."""
_HINTS = {
    "charge": (
        r"charge|(?:\b|di|tri)(?:cat|an)ion|\bions?\b|protonated|\w\]?[-+]+(?:[\s,;:)]|\.?$)"
        r"|[⁺⁻](?![⁰¹²³⁴-⁹])|\(\d?[-+]\d?\)|^\s*(?:(?!0\s)[-+]?\d[\s,]+\d\s|[-+][1-9]\s*$)"
    ),
    "multiplicity": (
        rf"multiplicity|\bspin\b|magmom|\bs\s*=\s*(?:[1-9]|0\.5)|{'|'.join(SPIN_STATES)}"
        r"|^\s*[-+]?\d[\s,]+[2-9]\s|\bm\s*=\s*[2-9]\b"
    ),
    "unit": r"(?<!/)bohr|atomic units|\ba\.?u\b|\b(?:length_)?units?\s*[=:]",
}


class Stated(NamedTuple):
    """The settings that a comment states clearly, and notes on them and on its hints."""

    charge: int | None
    multiplicity: int | None
    unit: str | None
    notes: list[str]


def read_comment(comment: str, source: str, overridden: Collection[str]) -> Stated:
    """Parse `comment`. An ambiguous value is ignored for the options in `overridden`.

    Raises:
        InputError: If it gives a value that is ambiguous, or two values for one setting.
    """
    text = re.sub(r"\bAu\b", "gold", comment).lower().replace("\N{MINUS SIGN}", "-")
    text = re.sub(_BOTH, r"charge \1 multiplicity \2", text)
    # No length is negative, so such a number in atomic units is an energy.
    text = re.sub(r"(-[\d.]+)\s*\(?a\.?u\b", r"\1", text)
    # Extended XYZ names its columns as in `charge:R:1`, which states no charge.
    plain = re.sub(r"properties\s*=\s*\S+", "", text)
    notes = []

    def single_value(option: str, values: Collection[qb.Json]) -> qb.Json:
        if len(values) == 1 and None not in values:
            return next(iter(values))
        if option in overridden:
            return None
        said = f"the comment of {source}, {comment.strip()[:80]!r},"
        if values:
            raise qb.InputError(f"{said} leaves the {option} in doubt; give task.{option}=")
        if re.search(_HINTS[option], text):
            notes.append(f"{said} may imply a {option}, which was not used; task.{option}= sets it")
        return None

    charge = single_value("charge", _charges(plain))
    multiplicity = single_value("multiplicity", _multiplicities(plain))
    unit = single_value("unit", _units(plain))
    if "lattice" in text and not re.search(r"""pbc\s*=\s*["']?f\w* f\w* f""", text):
        notes.append(f"the lattice of {source} was not used: the atoms are one isolated molecule")
    return Stated(charge, multiplicity, unit, notes)


def _charges(text: str) -> set[int | None]:
    """The charges that are stated, with None for one that is no whole number."""
    if pair := PAIR.fullmatch(text):
        return {int(pair[1])}
    return {_integer(value) for value in re.findall(_CHARGE + _VALUE, text)}


def _multiplicities(text: str) -> set[int | None]:
    """The multiplicities that are stated, with None for an ambiguous one."""
    if pair := PAIR.fullmatch(text):
        # A zero can only count unpaired electrons, and is then the default.
        return {int(pair[2])} if int(pair[2]) else set()
    found = {_integer(value) or None for value in re.findall(_MULTIPLICITY + _VALUE, text)}
    for unpaired in map(_integer, re.findall(_UNPAIRED + _VALUE, text)):
        found.add(None if unpaired is None else unpaired + 1)
    if found:
        return {value if value and value > 0 else None for value in found}
    named = {n for n, word in enumerate(SPIN_STATES, 1) if re.search(rf"\b{word}\b", text)}
    if len(named) == 1:
        return {*named}
    # Programs write S, 2S or 2S + 1 as `spin`, so only a zero is clear.
    return {1 if _integer(value) == 0 else None for value in re.findall(_SPIN + _VALUE, text)}


def _units(text: str) -> set[str]:
    """The units stated for the coordinates, as opposed to those of gradients or energies."""
    of_another = r"[/*·]|\b(?:per|from|not(?: in)?)|(?<![\w.])[\d.]+"
    text = re.sub(rf"(?:{of_another})\s*(?:bohr|angstrom)s?", "", text)
    subject = r"\b(?:coord\w*|positions?|geometry|length_units?)"
    if not re.search(r"energ|\be\s*=", text):  # Else a bare unit could be the energy's.
        subject += r"|\bunits?|^"
    lead = rf"""(?:{subject})(?:\s*\b(?:are|is|given|in)\b)*[\s=:"'(\[]*"""
    found = {u for u, names in UNIT_NAMES.items() if re.search(rf"{lead}(?:{names})(?!\w)", text)}
    found.update(unit for unit in ("angstrom", "bohr") if re.search(rf"\b{unit}s?\b", text))
    return found


def _integer(value: str) -> int | None:
    """The whole number in `1`, `-1.0` or `2+`, and None for any other number."""
    match = re.fullmatch(r"([-+]?)(\d{1,9})(?:\.0+)?([-+]?)", value)
    if not match or (match[1] and match[3]):
        return None
    return int(match[1] + match[3] + match[2])
