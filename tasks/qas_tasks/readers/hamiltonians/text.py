"""Reading a Hamiltonian from text.

`parse_text` detects the format. The commonest one is parsed here too: a Pauli term, or a sum of
them, on each line.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import qas_bench as qb
from qas_tasks.readers.files import MIB, require_size
from qas_tasks.readers.hamiltonians import fcidump
from qas_tasks.readers.hamiltonians.fermions import parse_fermions
from qas_tasks.readers.hamiltonians.matrices import is_operator, matrix_terms
from qas_tasks.readers.hamiltonians.objects import parse_structure
from qas_tasks.readers.hamiltonians.sums import Token, parse_sum, tokenise
from qas_tasks.readers.hamiltonians.terms import Factors, PauliTerm, TermList, require_terms
from qas_tasks.readers.literals import parse_literal
from qas_tasks.readers.numbers import parse_numbers

MAX_TEXT_BYTES = 64 * MIB

MAX_TERM_LENGTH = 1000

_REAL = r"(?:\d++(?:[.,]\d++|\.)?|\.\d++)(?:[ed][+-]?\d++)?"
_VALUE = rf"[+-]? ?{_REAL}(?:[ij]| ?[+-] ?{_REAL}[ij])?"
_NUMBER = rf"(?P<number>{_VALUE}|(?:\+ ?)?-{_REAL}|[+-]? ?\( ?{_VALUE} ?\)|\+ ?{_VALUE})"
_FACTORS = r"(?:[IXYZ]\d{1,9}+[ *]*+)"
_OPERATOR = rf"(?P<operator>[IXYZ]+|\[ ?{_FACTORS}*\]|{_FACTORS}+)"
_GAP = r"(?:[ ,;:*|]+|(?=\[)|(?<=[\])]))"
_NUMBER_FIRST = re.compile(_NUMBER + _GAP + _OPERATOR, re.IGNORECASE | re.ASCII)
_STRING_FIRST = re.compile(_OPERATOR + _GAP + _NUMBER, re.IGNORECASE | re.ASCII)
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys("\"'“”‘’\u200b"))
_TORCHQUANTUM = re.compile(r"[A-Za-z][\w.+-]* [a-z][\w-]*+ (\d{1,9})|\S+ (?:JW|BK) (\d{1,9})")
_OBSERVABLE = re.compile(r"<SparseObservable with \d+ terms? on (\d{1,9}) qubits?: (.*)>")
_ASSIGNMENT = re.compile(r"^[A-Za-z][\w ]{0,40}= ?|^(?:H|(?:The )?Hamiltonian(?: is)?):? ")
_CONSTANT_LAST = re.compile(rf"{_OPERATOR}(?<! ) ?[-+] [\d.]+|{_FACTORS}+[-+] [\d.]+")
_WRAPPED_NUMBER = re.compile(r"(?:np\.)?(?:tensor|array|float\d+|complex\d+)(\([^(),]*+)[^()]*+\)")
_EXPONENT_LAST = re.compile(rf"{_OPERATOR} ?[-+] [\d.]+[eE][-+]?\d+")
_POWER = re.compile(r"\d[⁺⁻]?[⁰¹²³⁴-⁹]")
_INDEXED_ROW = re.compile(r"^(\d+),\d+,\"?[IXYZ]", re.MULTILINE)
_INFIX_SYMBOLS = set("-*@⊗·×/")


def parse_text(text: str) -> TermList:
    """The terms of a Hamiltonian in any of the text formats."""
    require_size(len(text), MAX_TEXT_BYTES, "the text holds")
    if fcidump.START.search(text):
        return fcidump.parse_fcidump(text)
    body = re.sub(r"(?m)^[ \t]*(?:#|//).*", "", text)
    if re.search(r"\[[\d ]{0,200}\d\^", body):
        return parse_fermions(body)
    if printed := re.search(r"(?:PauliSumOp\(\s*)?SparsePauliOp[.(]", body):
        start, end = printed.start(), body.rfind(")") + 1
        if re.search(r"[-+*@]\s*$", body[:start][-9:]) or re.match(r" *[-+*/@]", body[end:]):
            raise qb.InputError(
                "arithmetic on a SparsePauliOp is not carried out; print its result"
            )
        return _parse_literal_terms("(" + "\n" * body.count("\n", 0, start) + body[start:end] + ")")
    if re.match(r"""\s*(?:\{|\[[\s\[({]*+["'{]|\[\s*[\[(].*["'])""", body, re.DOTALL):
        return _parse_literal_terms(body)
    if re.fullmatch(r"""\s*(?:\(["'].*\),?\s*)+""", body[:10_000].rpartition(")")[0] + ")"):
        return _parse_literal_terms(
            "[" + re.sub(r"\),?[ \t]*$", "),", body, flags=re.MULTILINE) + "]"
        )
    if re.fullmatch(r"[-+−\d\s.,;eEij()\[\]]*", body):
        values = parse_numbers(body)
        if is_operator(np.shape(values)) or len(values) > 1:
            return matrix_terms(values)
    return _parse_lines(text)


def _parse_literal_terms(text: str) -> TermList:
    try:
        return parse_structure(parse_literal(text))
    except SyntaxError as error:
        raise qb.InputError(
            f"line {error.lineno or 1} is neither JSON nor a value as Python prints it: {error.msg}"
        ) from None


class _Row(NamedTuple):
    """A line with one coefficient and one operator, which a spreadsheet may have written."""

    line: int
    number: str
    paulis: str | Factors


def _parse_lines(text: str) -> TermList:
    """The terms of `text`. A sum may go on over several lines, and headings may precede it."""
    found = TermList([])
    # A complex coefficient may have a sign of its own, and a line may be blank or a comment.
    require_terms(max(text.count("+"), text.count(" - "), text.count("\n")) // 2)
    lines = list(_cleaned_lines(text))
    require_terms(len(lines))
    entries: list[_Row | PauliTerm] = []
    pending: list[Token] = []
    headings: set[int] = set()
    depth, open_ended = 0, False
    # `Z0 - 1` is a sum, unless the file has a column of strings and then one of coefficients.
    string_first = [_STRING_FIRST.fullmatch(line[:MAX_TERM_LENGTH]) for _, line in lines[:50]]
    in_columns = sum(map(bool, string_first)) > 1
    for (number, line), (_, following) in zip(lines, [*lines[1:], (0, "")], strict=False):
        at_start = not entries and not pending
        if at_start:
            line = _without_wrapping(line, found)
        bare = line.removesuffix("\\").rstrip().removesuffix("+").rstrip()
        continues = following[:1] in _INFIX_SYMBOLS - {"-"}
        is_sum = pending or continues or (not in_columns and _CONSTANT_LAST.fullmatch(bare))
        if not is_sum and (row := _parse_row(number, bare)):
            entries.append(row)
            if not in_columns and _EXPONENT_LAST.fullmatch(bare):
                found.faults.append(
                    f"line {number}: the number in {bare[:60]!r} may be a coefficient or a "
                    "constant; write it before the Pauli string"
                )
        elif tokens := tokenise(line.removesuffix("\\").rstrip(), number):
            pending += tokens
            depth += sum(token.text in ("(", "[") for token in tokens)
            depth -= sum(token.text in (")", "]") for token in tokens)
            if following and (depth > 0 or continues or tokens[-1].text in _INFIX_SYMBOLS):
                continue
            joined = open_ended or "+" in (pending[0].text, pending[-1].text)
            entries += _sum_terms(pending, joined or following.startswith("+"))
            pending = []
            require_terms(len(entries))
        elif at_start and (header := _TORCHQUANTUM.fullmatch(line)):
            found.qubits = int(header[1] or header[2])
        elif at_start and _is_heading(line):
            found.notes.append(f"skipped line {number} as a heading: {line[:60]!r}")
            headings.add(number)
        else:
            raise _not_a_term(number, line)
        open_ended = line.endswith("+")
    if open_ended:
        last = lines[-1][0]
        found.notes.append(f"line {last} ends in + and no term follows: is the file complete?")
    rows = [entry for entry in entries if isinstance(entry, _Row)]
    _check_commas(rows)
    _check_brackets(rows)
    found.faults += _power_faults(text, headings) + _index_faults(text, len(rows))
    found.terms = [
        PauliTerm(f"line {e.line}", _parse_coefficient(e.number), e.paulis)
        if isinstance(e, _Row)
        else e
        for e in entries
    ]
    if re.search(r"\.\d{3}\*[XYZ]\(q\(", text):
        found.notes.append(
            "Cirq prints coefficients to three decimals; cirq.to_json keeps all of their digits"
        )
    return found


def _cleaned_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, written in enumerate(text.split("\n"), 1):
        line = unicodedata.normalize("NFKC", written).translate(_TYPOGRAPHY).partition("#")[0]
        line = _WRAPPED_NUMBER.sub(r"\1)", line)
        if line := " ".join(line.split()).strip(" ,;|"):
            yield number, line


def _without_wrapping(line: str, found: TermList) -> str:
    """The first line without the `H =` before it, or the brackets of Qiskit's observable."""
    if observable := _OBSERVABLE.fullmatch(line):
        found.qubits = int(observable[1])
        return observable[2]
    rest = _ASSIGNMENT.sub("", line)
    return rest if re.search(r"[IXYZ]|^\($", rest) and tokenise(rest, 0) else line


def _not_a_term(number: int, line: str) -> qb.InputError:
    return qb.InputError(
        f"line {number} is not a Pauli term or a sum of them: {line[:60]!r}. Write "
        "`0.5 XIZ`, `XIZ 0.5` or `0.5 [X0 Z2]`, and put # before a comment"
    )


def _parse_row(number: int, line: str) -> _Row | None:
    if len(line) > MAX_TERM_LENGTH:
        return None
    match = _NUMBER_FIRST.fullmatch(line) or _STRING_FIRST.fullmatch(line)
    if not match:
        return None
    operator = match["operator"].upper()
    if operator.isalpha():
        return _Row(number, match["number"], operator)
    factors = tuple((int(q), letter) for letter, q in re.findall(r"([IXYZ])(\d+)", operator))
    if len(dict(factors)) < len(factors):
        raise qb.InputError(f"line {number} names a qubit twice: {operator[:60]!r}")
    return _Row(number, match["number"], factors)


def _sum_terms(tokens: list[Token], joined: bool) -> list[PauliTerm]:
    """The terms of a sum. A number alone may be a count, unless a + joins it to the rest."""
    terms = parse_sum(tokens[:-1] if len(tokens) > 1 and tokens[-1].text == "+" else tokens)
    if not joined and not any(term.paulis for term in terms):
        raise _not_a_term(tokens[0].line, " ".join(token.text for token in tokens[:30]))
    return terms


def _is_heading(line: str) -> bool:
    """Whether `line` is prose, and cannot be a mistyped term."""
    words = re.findall(r"[^ ,;:*|\[\]]+", line)
    if any(re.fullmatch(rf"[IXYZ]+|{_FACTORS}+", word) for word in words) or "[" in line:
        return False
    if re.search(r"(?<![A-Za-z])(?:Pauli)?[XYZ](?:\(|_\{?\d)", line):
        return False
    if not line[0].isalpha() or re.fullmatch(_NUMBER, words[-1], re.IGNORECASE):
        return False
    return len(words) > 2 or not re.search(r"\d[.,]\d", line)


def _parse_coefficient(number: str) -> complex:
    plain = number.lower().translate(str.maketrans(",di", ".ej", " ")).removeprefix("+")
    return -complex(plain[1:]) if plain.startswith("-(") else complex(plain)


def _power_faults(text: str, headings: set[int]) -> list[str]:
    """Finds a superscript, as in 10³, which Unicode's normal form turns into 103."""
    for number, line in enumerate(text.split("\n"), 1):
        if number not in headings and _POWER.search(line.partition("#")[0]):
            return [f"line {number}: powers are not read; write a number such as 10⁻³ as 1e-3"]
    return []


def _index_faults(text: str, rows: int) -> list[str]:
    """Finds pandas' index before whole coefficients, where `1,3,ZZ` would be read as 1.3 ZZ."""
    if rows > 1 and _INDEXED_ROW.findall(text) == [str(index) for index in range(rows)]:
        return ["the first column counts the rows; remove it, as pandas does with index=False"]
    return []


def _check_commas(rows: Sequence[_Row]) -> None:
    """Refuses commas in numbers, unless they can only be decimal commas."""
    commas = [row for row in rows if "," in row.number]
    if not commas:
        return
    where = f"line {commas[0].line}: the comma in {commas[0].number[:60]}"
    if point := next((row for row in rows if "." in row.number), None):
        raise qb.InputError(f"{where} does not go with the decimal point in line {point.line}")
    if all(re.fullmatch(r"[-+( ]*[1-9]\d{0,2},\d{3}[ )]*", row.number) for row in commas):
        raise qb.InputError(f"{where} may mark decimals or thousands; write a point, or nothing")


def _check_brackets(rows: Sequence[_Row]) -> None:
    """Refuses (0.5) among bare positive numbers: that is how a spreadsheet may write -0.5."""
    if all("(" in row.number for row in rows):
        return
    if any(_parse_coefficient(row.number).real < 0 for row in rows):
        return
    for row in rows:
        if re.fullmatch(rf"\({_REAL}\)", row.number, re.IGNORECASE):
            raise qb.InputError(
                f"line {row.line}: {row.number[:60]} may be negative; give it a sign"
            )
