"""Reading a Hamiltonian from Python values: other libraries' operators, lists and dictionaries.

Lists and dictionaries also come from JSON, and from what Qiskit prints. Operators are recognised
by their classes' names, so none of those libraries needs to be installed.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np

import qas_bench as qb
from qas_tasks.readers.files import library_of
from qas_tasks.readers.hamiltonians.fermions import ladder_terms
from qas_tasks.readers.hamiltonians.matrices import matrix_terms, require_operator
from qas_tasks.readers.hamiltonians.sums import parse_sum, tokenise, wire_of
from qas_tasks.readers.hamiltonians.terms import Factors, PauliTerm, TermList, require_terms
from qas_tasks.readers.literals import Call

_PAULI_KEYS = "paulis? pauli_?(strings?|terms?|words?) labels? strings? terms? ops? operators?"
_PAULI_KEYS += " (qubit_)?hamiltonian h observables? items"
_WEIGHT_KEYS = "coeff?s? coefficients? weights? values?"
_SHIFT_KEYS = "energy_shift shift offset constant nuclear_repulsion(_energy)?"
_CORE_KEYS = "(frozen_)?core_energy e_?core e_?nuc"
_QUBIT_KEYS = "(n|num)_?qubits qubits"
_ELECTRON_KEYS = "(n|num)_?electrons electrons"


def as_text(operator: Any) -> str:
    """Write an operator with a term to a line. Factors are numbered if the order is known."""
    try:
        found = _operator_terms(operator)
    except (TypeError, AttributeError) as error:
        raise qb.InputError(
            f"the operator is not a sum of Pauli terms with numbers: {error}"
        ) from None
    if not found.terms:
        raise qb.InputError("the operator has no terms")
    if found.faults:
        raise qb.InputError(found.faults[0])
    lines = []
    for _, coefficient, paulis in found.terms:
        if isinstance(paulis, str) and found.order:
            found.qubits = len(paulis)
            letters = paulis[::-1] if found.order == "little" else paulis
            paulis = tuple((qubit, p) for qubit, p in enumerate(letters) if p != "I")
        value = complex(coefficient)
        lines.append(f"{value if value.imag else value.real!r} {_paulis_as_text(paulis)}")
    if found.qubits and not all(isinstance(t.paulis, str) and not found.order for t in found.terms):
        lines[0] += f" I({found.qubits - 1})"  # The last qubits may be in no term.
    return "\n".join(lines)


def _paulis_as_text(paulis: str | Factors) -> str:
    if isinstance(paulis, str):
        return paulis
    return " ".join(f"{p}{w}" if str(w).isdecimal() else f"{p}({w})" for w, p in paulis) or "I"


def _operator_terms(operator: Any) -> TermList:
    libraries = library_of(operator)
    if isinstance(operator, qb.PauliSum):
        return TermList([PauliTerm("", c, s) for s, c in operator.terms.items()], order="big")
    if "qiskit" in libraries:
        return _from_qiskit(operator)
    if "pennylane" in libraries and not isinstance(operator, np.ndarray):
        return _from_pennylane(operator)
    if "cirq" in libraries:
        strings = operator if type(operator).__name__ == "PauliSum" else [operator]
        return TermList([_term(string.coefficient, string.items()) for string in strings])
    if "openfermion" in libraries:
        return _from_openfermion(operator)
    if getattr(operator, "ndim", None) == 2:
        return matrix_terms(operator)
    if isinstance(operator, Mapping | list | tuple):
        return parse_structure(operator)
    raise qb.InputError(
        "give an operator of Qiskit, PennyLane, Cirq or OpenFermion, a matrix, or Pauli terms"
    )


def _term(coefficient: Any, factors: Any) -> PauliTerm:
    named = tuple((wire_of(str(wire)), str(letter)) for wire, letter in factors)
    return PauliTerm("", complex(coefficient), named)


def _from_qiskit(operator: Any) -> TermList:
    from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp

    if isinstance(operator, Operator):
        found = matrix_terms(operator.data)
    else:
        is_observable = isinstance(operator, SparseObservable)
        convert = SparsePauliOp.from_sparse_observable if is_observable else SparsePauliOp
        found = TermList([PauliTerm("", complex(c), s) for s, c in convert(operator).to_list()])
    found.order = "little"
    return found


def _from_pennylane(operator: Any) -> TermList:
    sentence = operator.pauli_rep
    if sentence is None:
        import pennylane as qml

        require_operator((2 ** len(operator.wires),) * 2)
        found = matrix_terms(np.asarray(qml.matrix(operator)))
        terms = [
            _term(t.coefficient, zip(operator.wires, t.paulis, strict=True)) for t in found.terms
        ]
        return TermList(terms)
    used = {wire for word in sentence for wire in word}
    idle = [(wire, "I") for wire in operator.wires if wire not in used]
    return TermList([_term(value, [*word.items(), *idle]) for word, value in sentence.items()])


def _from_openfermion(operator: Any) -> TermList:
    kinds = {kind.__name__ for kind in type(operator).__mro__}
    if "MolecularData" in kinds:
        return _from_openfermion(operator.get_molecular_hamiltonian())
    if "PolynomialTensor" in kinds:
        return ladder_terms((factors, operator[factors]) for factors in operator)
    if "FermionOperator" in kinds:
        return ladder_terms(operator.terms.items())
    if kinds & {"QubitOperator", "IsingOperator"}:
        return TermList([_term(value, factors) for factors, value in operator.terms.items()])
    raise qb.InputError("map the operator to a QubitOperator first")


def parse_structure(value: Any) -> TermList:
    """The terms in nested lists and dictionaries, or in a printed `SparsePauliOp`."""
    if isinstance(value, Call):
        return _printed_terms(value)
    if isinstance(value, Mapping) and _find_key(value, _PAULI_KEYS):
        return _document_terms(value)
    if isinstance(value, Mapping):
        value = list(value.items())
    if not _is_list(value):
        raise qb.InputError(f"{value!r:.60} is no list or dictionary of Pauli terms")
    require_terms(len(value))
    return TermList(
        [t for n, entry in enumerate(value, 1) for t in _entry_terms(entry, f"entry {n}")]
    )


def _printed_terms(call: Call) -> TermList:
    """The terms of a printed Qiskit constructor, in which a string's last letter is qubit 0."""
    if call.name == "PauliSumOp" and call.arguments:
        found = parse_structure(call.arguments[0])
        factor = _coefficient(call.keywords.get("coeff", 1), "PauliSumOp")
        found.terms = [t._replace(coefficient=t.coefficient * factor) for t in found.terms]
        return found
    if call.name not in ("SparsePauliOp", "from_list", "from_sparse_list") or not call.arguments:
        raise qb.InputError(f"{call.name[:60]}(...) is not read; write a list of Pauli terms")
    first, *rest = call.arguments
    entries = [first] if isinstance(first, str) else first
    if call.name == "SparsePauliOp":
        weights = rest[0] if rest else call.keywords.get("coeffs")
        found = parse_structure(entries if weights is None else _paired(entries, weights))
    else:
        found = parse_structure(entries)
        found.qubits = _count(rest[0] if rest else call.keywords.get("num_qubits"), "num_qubits")
    found.order = "little"
    return found


def _document_terms(document: Mapping[Any, Any]) -> TermList:
    """The terms of a dictionary that has them under one key, and facts under others."""
    terms = document[_find_key(document, _PAULI_KEYS)]
    if weights := _find_key(document, _WEIGHT_KEYS):
        terms = _paired(terms, document[weights])
    found = parse_structure([terms] if isinstance(terms, str) else terms)
    if not weights and _is_list(terms) and all(_lacks_coefficient(term) for term in terms):
        found.faults += [
            f"no key is named `coefficients`; if {key!r:.60} holds them, give it that name"
            for key, values in document.items()
            if _are_coefficients(key, values, len(terms))
        ]
    shifts = [key for key in document if _find_key([key], _SHIFT_KEYS)]
    for key in shifts:
        shift = _coefficient(document[key], key)
        if key.lower().startswith("nuclear"):
            found.notes.append(f"{key} = {shift.real:.10g} was not added to the terms")
        else:
            found.terms.append(PauliTerm(key, shift))
            found.notes.append(f"energies include the file's {key} of {shift.real:.10g}")
    if key := _find_key(document, _CORE_KEYS):
        found.notes.append(f"{key} = {document[key]!r:.20} was not added to the terms")
    if (key := _find_key(document, _QUBIT_KEYS)) and not _is_list(document[key]):
        found.qubits = _count(document[key], key)
    if (key := _find_key(document, _ELECTRON_KEYS)) and not _is_list(document[key]):
        # The mapping to qubits is unknown, so the count cannot be turned into a sector.
        found.notes.append(f"{key} = {document[key]!r:.20} is used only as task.electrons=")
    return found


def _find_key(keys: Any, patterns: str) -> Any:
    """The first key that matches one of the patterns, which are tried in order."""
    names = [key for key in keys if isinstance(key, str)]
    matches = (k for p in patterns.split() for k in names if re.fullmatch(p, k, re.IGNORECASE))
    return next(matches, None)


def _is_list(value: Any) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str | bytes | Call)


def _lacks_coefficient(term: Any) -> bool:
    """Whether `term` is Pauli letters without a coefficient."""
    return isinstance(term, str) and bool(re.fullmatch(r"[IXYZ][IXYZ\d ]*", term, re.IGNORECASE))


def _are_coefficients(key: Any, values: Any, count: int) -> bool:
    """Whether an entry of a dictionary could hold a coefficient for each of `count` terms."""
    if not _is_list(values) or _find_key([key], f"{_QUBIT_KEYS} {_ELECTRON_KEYS} wires"):
        return False
    return len(values) == count and all(isinstance(value, Number) for value in values)


def _count(value: Any, name: str) -> int | None:
    if value is not None and not (isinstance(value, int) and value > 0):
        raise qb.InputError(f"{name} = {value!r:.60} is not a count")
    return value


def _paired(paulis: Any, weights: Any) -> list[Any]:
    paulis, weights = (x if _is_list(x) else [x] for x in (paulis, weights))
    if len(paulis) != len(weights):
        raise qb.InputError(f"it has {len(paulis)} Pauli strings and {len(weights)} coefficients")
    return list(zip(paulis, weights, strict=True))


def _entry_terms(entry: Any, place: str) -> Iterator[PauliTerm]:
    """The terms of one entry of a list: Paulis and a coefficient, in any of the usual forms."""
    paulis: Any
    weight: Any
    match entry:
        case str():
            paulis, weight = entry, 1
        case Mapping() if key := _find_key(entry, _PAULI_KEYS):
            if not (weights := _find_key(entry, _WEIGHT_KEYS + " c")) and not _find_key(
                entry, "re(al)?"
            ):
                if len(entry) > 1:
                    raise qb.InputError(f"{place} has no key `coefficient`: {entry!r:.60}")
                entry = {**entry, "re": 1}
            paulis, weight = entry[key], entry[weights] if weights else entry
            if wires := _find_key(entry, "qubits wires indices"):
                paulis = _on_wires(paulis, entry[wires], place)
        case [str() as letters, [*wires], weight]:
            paulis = _on_wires(letters, wires, place)
        case [str() as paulis, Number() as real, Number() as imaginary]:
            weight = [real, imaginary]
        case [Number() as weight, paulis] | [paulis, weight]:
            pass
        case _:
            raise qb.InputError(f"{place} is no Pauli string with a coefficient: {entry!r:.60}")
    coefficient = _coefficient(weight, place)
    if _is_list(paulis):
        yield PauliTerm(place, coefficient, _factors(paulis, place))
        return
    text = " ".join(paulis.split()) if isinstance(paulis, str) else "?"
    text = text.upper() if re.fullmatch(r"[ixyz\d ]+", text) else text
    if not (tokens := tokenise(text or "I", 1)) or all(t.kind == "number" for t in tokens):
        raise qb.InputError(f"{place}: {paulis!r:.60} is not a Pauli string")
    for term in parse_sum(tokens):
        yield PauliTerm(place, coefficient * term.coefficient, term.paulis)


def _on_wires(letters: Any, wires: Any, place: str) -> list[Any]:
    if not (_is_list(wires) and isinstance(letters, Sequence) and len(letters) == len(wires)):
        raise qb.InputError(f"{place} needs one qubit for each letter of {letters!r:.60}")
    return list(zip(wires, letters, strict=True))


def _factors(pairs: Sequence[Any], place: str) -> Factors:
    """Pairs of a qubit and a letter, as OpenFermion's `terms` and Cirq's JSON have them."""
    factors = []
    for pair in pairs:
        match pair:
            case [int() as wire, "I" | "X" | "Y" | "Z" as letter]:
                factors.append((wire_of(str(wire)), letter))
            case ["I" | "X" | "Y" | "Z" as letter, int() as wire]:
                factors.append((wire_of(str(wire)), letter))
            case [{**qubit}, {"cirq_type": "_PauliX" | "_PauliY" | "_PauliZ" as gate}]:
                label = ", ".join(str(value) for key, value in qubit.items() if key != "cirq_type")
                factors.append((wire_of(label), gate[-1]))
            case _:
                raise qb.InputError(f"{place}: {pair!r:.60} is not a qubit and a Pauli letter")
    return tuple(factors)


def _coefficient(value: Any, place: str) -> complex:
    try:
        if isinstance(value, Mapping):
            imaginary = _find_key(value, "im(ag(inary)?)?")
            return complex(value[_find_key(value, "re(al)?")], value[imaginary] if imaginary else 0)
        if _is_list(value):
            real, imaginary = value
            return complex(real, imaginary)
        return complex(value.replace(" ", "") if isinstance(value, str) else value)
    except (TypeError, ValueError, KeyError, OverflowError):
        raise qb.InputError(f"{place}: the coefficient {value!r:.60} is not a number") from None
