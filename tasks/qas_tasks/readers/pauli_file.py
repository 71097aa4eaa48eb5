"""Reading a Hamiltonian written as one Pauli term to a line."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import qas_bench as qb

LONGEST_TERM = 1000
LARGEST_COEFFICIENT = 1e100
ROUNDING = 1e-8
"""An imaginary part below this share of the largest coefficient is taken for rounding error."""

_REAL = r"(?:\d++(?:[.,]\d++|\.)?|\.\d++)(?:[ed][+-]?\d++)?"
_VALUE = rf"[+-]? ?{_REAL}(?:[ij]| ?[+-] ?{_REAL}[ij])?"
_NUMBER = rf"(?P<number>{_VALUE}|(?:\+ ?)?-{_REAL}|[+-]? ?\( ?{_VALUE} ?\)|\+ ?{_VALUE})"
_FACTORS = r"(?:[IXYZ]\d{1,9}+[ *]*+)"
_OPERATOR = rf"(?P<operator>[IXYZ]+|\[ ?{_FACTORS}*\]|{_FACTORS}+)"
_GAP = r"(?:[ ,;:*|]+|(?=\[)|(?<=[\])]))"
_TERMS = [
    re.compile(first + _GAP + second, re.IGNORECASE | re.ASCII)
    for first, second in [(_NUMBER, _OPERATOR), (_OPERATOR, _NUMBER)]
]
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys("\"'“”‘’\u200b"))


class PauliFile(NamedTuple):
    """The sum that a file holds, with what its user should know about how it was read."""

    hamiltonian: qb.PauliSum
    notes: list[str]


class _Term(NamedTuple):
    line: int
    number: str
    letters: dict[int, str]
    width: int | None
    """The length of a full string; None for factors with qubit numbers."""


def parse_paulis(text: str, source: str, qubits: int | None = None) -> PauliFile:
    """The terms of `text`, summed and sorted. Errors name `source` and the line.

    `qubits` is the width, where the text's highest qubit number leaves that open.
    """
    try:
        terms, notes = _terms(text)
        width = _width(terms, qubits)
        coefficients = _coefficients(terms)
    except qb.InputError as error:
        raise qb.InputError(f"{source}: {error}") from None
    sums: dict[str, list[float]] = {}
    for term, coefficient in zip(terms, coefficients, strict=True):
        string = "".join(term.letters.get(qubit, "I") for qubit in range(width))
        sums.setdefault(string, []).append(coefficient)
    if len(sums) < len(terms):
        notes.append(f"added up repeated Pauli strings: {len(terms)} lines give {len(sums)} terms")
    return PauliFile(qb.PauliSum({s: math.fsum(sums[s]) for s in sorted(sums)}), notes)


def _terms(text: str) -> tuple[list[_Term], list[str]]:
    terms: list[_Term] = []
    notes = []
    open_ended = False
    for number, written in enumerate(text.split("\n"), 1):
        line = unicodedata.normalize("NFKC", written).translate(_TYPOGRAPHY).partition("#")[0]
        line = " ".join(line.split()).strip(" ,;|")
        if not line:
            continue
        bare = line.removesuffix("+").rstrip()
        if term := _term(number, bare):
            terms.append(term)
            open_ended = bare != line
        elif not terms and _is_heading(line):
            notes.append(f"skipped line {number} as a heading: {line[:60]!r}")
        else:
            raise qb.InputError(
                f"line {number} is not one Pauli term: {written.strip()[:60]!r}. Write "
                "`0.5 XIZ`, `XIZ 0.5` or `0.5 [X0 Z2]`, and put # before a comment"
            )
    if not terms:
        raise qb.InputError("there is no Pauli term in it, such as `0.5 XIZ`")
    if open_ended:
        notes.append(f"line {terms[-1].line} ends in + and no term follows: is the file complete?")
    return terms, notes


def _term(number: int, line: str) -> _Term | None:
    if len(line) > LONGEST_TERM:
        return None
    match = _TERMS[0].fullmatch(line) or _TERMS[1].fullmatch(line)
    if not match:
        return None
    operator = match["operator"].upper()
    if operator.isalpha():
        return _Term(number, match["number"], dict(enumerate(operator)), len(operator))
    factors = re.findall(r"([IXYZ])(\d+)", operator)
    letters = {int(qubit): letter for letter, qubit in factors}
    if len(letters) < len(factors):
        raise qb.InputError(f"line {number} names a qubit twice: {operator[:60]!r}")
    return _Term(number, match["number"], letters, None)


def _is_heading(line: str) -> bool:
    """Whether `line` is words, and could not be a term with a slip of the finger in it."""
    words = re.findall(r"[^ ,;:*|\[\]]+", line)
    if any(re.fullmatch(rf"[IXYZ]+|{_FACTORS}+", word) for word in words) or "[" in line:
        return False
    if not line[0].isalpha() or re.fullmatch(_NUMBER, words[-1], re.IGNORECASE):
        return False
    return len(words) > 2 or not re.search(r"\d[.,]\d", line)


def _width(terms: Sequence[_Term], qubits: int | None) -> int:
    full = next((term for term in terms if term.width), None)
    highest = max(qubit for term in terms for qubit in (-1, *term.letters))
    width = qubits or (full and full.width) or highest + 1
    if not width:
        raise qb.InputError("no term names a qubit; task.qubits= says how many there are")
    reason = f"line {full.line} has {width}" if full and not qubits else f"task.qubits={width}"
    for term in terms:
        if term.width not in (None, width):
            raise qb.InputError(f"line {term.line} has {term.width} letters, but {reason}")
        if max(term.letters, default=0) >= width:
            raise qb.InputError(f"line {term.line} names qubit {max(term.letters)}, but {reason}")
    qb.require_memory(width)
    return width


def _coefficients(terms: Sequence[_Term]) -> list[float]:
    _check_commas(terms)
    _check_brackets(terms)
    values = [_value(term.number) for term in terms]
    for term, value in zip(terms, values, strict=True):
        if not max(abs(value.real), abs(value.imag)) < LARGEST_COEFFICIENT:
            raise qb.InputError(f"line {term.line}: {term.number[:60]} is too large a coefficient")
    tolerance = ROUNDING * max(map(abs, values))
    for term, value in zip(terms, values, strict=True):
        if abs(value.imag) > tolerance:
            raise qb.InputError(
                f"line {term.line}: {term.number[:60]} has an imaginary part, "
                "and a Hamiltonian's coefficients must be real"
            )
    return [value.real for value in values]


def _value(number: str) -> complex:
    plain = number.lower().translate(str.maketrans(",di", ".ej", " ")).removeprefix("+")
    return -complex(plain[1:]) if plain.startswith("-(") else complex(plain)


def _check_commas(terms: Sequence[_Term]) -> None:
    """Refuse commas in numbers, unless they can only be decimal commas."""
    commas = [term for term in terms if "," in term.number]
    if not commas:
        return
    where = f"line {commas[0].line}: the comma in {commas[0].number[:60]}"
    if point := next((term for term in terms if "." in term.number), None):
        raise qb.InputError(f"{where} does not go with the decimal point in line {point.line}")
    if all(re.fullmatch(r"[-+( ]*[1-9]\d{0,2},\d{3}[ )]*", term.number) for term in commas):
        raise qb.InputError(f"{where} may mark decimals or thousands; write a point, or nothing")


def _check_brackets(terms: Sequence[_Term]) -> None:
    """Refuse (0.5) among bare positive numbers: that is how a spreadsheet may write -0.5."""
    if all("(" in t.number for t in terms) or any(_value(t.number).real < 0 for t in terms):
        return
    for term in terms:
        if re.fullmatch(rf"\({_REAL}\)", term.number, re.IGNORECASE):
            raise qb.InputError(
                f"line {term.line}: {term.number[:60]} may be negative; give it a sign"
            )
