"""Parsing a sum of Pauli products, as PennyLane and Cirq print it and as people type it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import qas_bench as qb
from qas_tasks.readers.hamiltonians.terms import Factors, PauliTerm, Wire, require_terms

MAX_NESTING = 50
MAX_FACTORS = 10_000

_REAL = r"(?:\d++\.?\d*+|\.\d++)(?:[eEdD][+-]?\d++)?"
_TOKEN = re.compile(
    rf""" \s*+ (?:
      (?P<number> {_REAL} (?:[+-]{_REAL}[ij] | [ij])? (?![.\d]) )
    | (?P<called> (?:[a-z]++\.)? (?:(?:Pauli)?[IXYZ]|Identity) \( (?:[^()] | \([^()]*+\))*+ \) )
    | (?P<indexed> [IXYZ] (?:_?\d{{1,9}}+ | _\{{\d{{1,9}}\}} | \[\d{{1,9}}\]) (?![.\d]) )
    | (?P<string> (?: [IXYZ] (?:(?:\ ?[⊗^]\ ?|\ )[IXYZ](?![\w(\[]))++ | [IXYZ]++ ) (?![\w(]) )
    | (?P<empty> \(\ ?\) | \[\ ?\] )
    | (?P<symbol> [-+*@⊗·×/()\[\]] )
    )""",
    re.VERBOSE | re.ASCII,
)
_CLOSING = {"(": ")", "[": "]"}
_TIMES = set("*@⊗·×")


class Token(NamedTuple):
    """One token of a sum. `kind` is the name of its group in `_TOKEN`."""

    kind: str
    text: str
    line: int


def tokenise(text: str, line: int) -> list[Token] | None:
    """The tokens of one line, or None if it holds anything that a sum does not."""
    tokens, position = [], 0
    while position < len(text):
        if not (match := _TOKEN.match(text, position)):
            return None
        kind = str(match.lastgroup)
        tokens.append(Token(kind, match[kind], line))
        position = match.end()
    return tokens


def parse_sum(tokens: Sequence[Token]) -> list[PauliTerm]:
    """The terms of a sum, with all brackets multiplied out."""
    parser = _SumParser(tokens)
    terms = parser.sum(0)
    if parser.next.kind != "end":
        raise parser.unexpected()
    return terms


def wire_of(label: str) -> Wire:
    """The wire in `0`, `wires=[0]`, `q(0)` or `LineQubit(0)`; a name such as `a` stays a name."""
    bare = re.sub(r"wires=|[\w.]+\(|[()\[\]]", "", label).strip()
    return int(bare) if re.fullmatch(r"-?[0-9]{1,9}", bare) else bare


class _SumParser:
    """Recursive descent. Every value is a list of terms, and a number is a term with no Paulis."""

    def __init__(self, tokens: Sequence[Token]) -> None:
        self._rest = [Token("end", "", tokens[-1].line), *reversed(tokens)]

    @property
    def next(self) -> Token:
        return self._rest[-1]

    def unexpected(self) -> qb.InputError:
        found = f"{self.next.text[:60]!r} is out of place" if self.next.text else "it ends too soon"
        return qb.InputError(f"line {self.next.line} is not a sum of Pauli terms: {found}")

    def sum(self, depth: int) -> list[PauliTerm]:
        terms = self._product(depth)
        while self.next.text in ("+", "-"):
            terms += self._product(depth)
            require_terms(len(terms))
        return terms

    def _product(self, depth: int) -> list[PauliTerm]:
        terms = self._factor(depth)
        while self.next.text not in ("+", "-", ")", "]", ""):
            if self.next.text == "/":
                self._rest.pop()
                if self.next.kind != "number" or not (divisor := _number(self.next.text)):
                    raise self.unexpected()
                self._rest.pop()
                terms = [term._replace(coefficient=term.coefficient / divisor) for term in terms]
                continue
            if self.next.text in _TIMES:
                self._rest.pop()
            elif self.next.kind == "number":  # As in `0.5 XX 0.3 ZZ`, where a sign is missing.
                raise self.unexpected()
            terms = _times(terms, self._factor(depth))
        return terms

    def _factor(self, depth: int) -> list[PauliTerm]:
        sign = 1
        while self.next.text in ("+", "-"):
            sign *= -1 if self._rest.pop().text == "-" else 1
        kind, text, line = self.next
        if kind in ("symbol", "end") and text not in _CLOSING:
            raise self.unexpected()
        self._rest.pop()
        place = f"line {line}"
        if kind == "number":
            return [PauliTerm(place, sign * _number(text))]
        if kind != "symbol":
            return [PauliTerm(place, sign, _paulis(kind, text, place))]
        if depth == MAX_NESTING:
            raise qb.InputError(f"{place}: brackets are nested more than {MAX_NESTING} deep")
        terms = self.sum(depth + 1)
        if self.next.text != _CLOSING[text]:
            raise self.unexpected()
        self._rest.pop()
        if not any(term.paulis for term in terms):
            return [PauliTerm(place, sign * sum(term.coefficient for term in terms))]
        return [term._replace(coefficient=sign * term.coefficient) for term in terms]


def _number(text: str) -> complex:
    return complex(text.lower().replace("d", "e").replace("i", "j"))


def _paulis(kind: str, text: str, place: str) -> str | Factors:
    if kind == "empty":
        return "I"
    if kind == "string":
        return re.sub(r"[^IXYZ]", "", text)
    if kind == "indexed":
        return ((int(text[1:].strip("_{}[]")), text[0]),)
    name, _, label = text[:-1].partition("(")
    letter = "I" if name.endswith("Identity") else name[-1]
    if letter == "I" and (not label or "[" in label):
        return tuple((wire_of(part), "I") for part in label.split(",") if part) or "I"
    if not re.fullmatch(r"-?\w[-\w, ]*", str(wire := wire_of(label))):
        raise qb.InputError(f"{place}: {text[:60]} names no qubit")
    return ((wire, letter),)


def _times(left: Sequence[PauliTerm], right: Sequence[PauliTerm]) -> list[PauliTerm]:
    """The product of two sums, multiplied out."""
    longest = sum(max(len(term.paulis) for term in side) for side in (left, right))
    if longest > MAX_FACTORS:
        raise qb.InputError(f"{right[0].place}: a product has over {MAX_FACTORS:,} factors")
    require_terms(len(left) * len(right), max(longest, 1))
    return [
        PauliTerm(b.place, a.coefficient * b.coefficient, _joined(a.paulis, b.paulis, b.place))
        for a in left
        for b in right
    ]


def _joined(first: str | Factors, second: str | Factors, place: str) -> str | Factors:
    """The Paulis of the product of two terms."""
    if not isinstance(first, str) and not isinstance(second, str):
        return first + second
    if not first or not second:
        return first or second
    if "I" in (first, second) and not (isinstance(first, str) and isinstance(second, str)):
        return second if first == "I" else first
    raise qb.InputError(f"{place}: a full Pauli string is multiplied by another; is a + missing?")
