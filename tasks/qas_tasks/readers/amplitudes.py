"""Reading the target of `state` and `unitary`: numbers, a file, a circuit or a Qiskit object."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import model_validator

import qas_bench as qb
from qas_tasks.readers import files
from qas_tasks.readers.files import library_of
from qas_tasks.readers.numbers import complex_array, joins_numbers, parse_numbers
from qas_tasks.readers.qubit_order import QubitOrder, mirrored, order_note
from qas_tasks.readers.text import decode

MAX_INLINE_NUMBERS = 4096
"""More numbers than this are kept in the cache, since a config that held them would be slow."""

_PRINTED = re.compile(r"(?:Statevector|Operator)\((\[.*\])\s*(?:,[\s\w=(),]*)?\)\s*$", re.DOTALL)
_PROGRAM = re.compile(r"^[ \t]*(?:OPENQASM\b|include\s|qreg\s|qubit[\s\[])", re.MULTILINE)


class TargetSource(qb.Task.Options):
    """The options that say how to read `target`, which a subclass declares."""

    is_matrix: ClassVar[bool] = False

    qubit_order: QubitOrder | None = None
    """Whether qubit 0 is the highest bit of an index (`big`) or the lowest, as in Qiskit. By
    default `big`, unless the target shows its order."""
    key: str | None = None
    """The array to read from an .npz file that holds several."""
    charset: str | None = None
    """The character set of a text file, if it is guessed wrongly."""

    @model_validator(mode="before")
    @classmethod
    def _objects_as_numbers(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Replaces an array, a circuit or a Qiskit object with something a config can hold."""
        target: Any = values.get("target")
        order = values.get("qubit_order")
        kinds = {kind.__name__ for kind in type(target).__mro__}
        if "Isometry" in kinds and not target.num_ancillas_zero + target.num_ancillas_dirty:
            target, order = target.params[0], "little"
        elif isinstance(target, qb.Circuit) or kinds & {"QuantumCircuit", "Instruction"}:
            program = qb.exact_model(_require_fixed(qb.read_circuit(target))).to_qasm()
            return {**values, "target": files.keep_in_cache(program.encode(), ".qasm")}
        if "qiskit" in library_of(target) and hasattr(target, "__array__"):
            order = order or "little"
        elif not hasattr(target, "__array__"):
            return values
        array = np.asarray(target)
        if array.size > MAX_INLINE_NUMBERS and not array.dtype.hasobject:
            np.save(content := BytesIO(), array)
            target = files.keep_in_cache(content.getvalue(), ".npy")
        else:
            target = array.tolist()
        return {**values, "target": target, "qubit_order": order}


def read_target(
    given: Path | Sequence[Any], source: TargetSource, names: Sequence[str], notes: list[str]
) -> qb.Array:
    """The vector or matrix in a file or a list, with qubit 0 as the highest bit of an index.

    An isometry's columns stay in their order; `input_states` says which input each belongs to.

    Args:
        given: The value of `task.target`.
        source: How to read it.
        names: The built-in targets, in case one of them was meant.
        notes: Receives what the user should know about the reading.
    """
    if isinstance(given, Path) and not given.exists() and not given.suffix:
        nearest = get_close_matches(given.name, names, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise qb.InputError(
            f"unknown task.target {given.name!r}.{hint} "
            f"Choices: {', '.join(names)}, a file, or numbers in brackets"
        )
    name = given.name if isinstance(given, Path) else "task.target"
    with files.naming(given if isinstance(given, Path) else name):
        if isinstance(given, Path):
            values, order = _read_file(given, source, notes)
        else:
            values, order = complex_array(given), source.qubit_order
    if not np.isfinite(values).all():
        raise qb.InputError("task.target holds a number that is not finite")
    if source.is_matrix and is_isometry(values.shape):
        if order is None:
            notes.append(order_note(name, "the highest bit of an index"))
        elif order != source.qubit_order:
            raise qb.InputError(f"{name} is an isometry from Qiskit; say task.qubit_order=little")
        return values[mirrored(np.arange(len(values)))] if order == "little" else values
    if values.ndim > 2 or any(side.bit_count() != 1 for side in values.shape):
        return values  # The task says what shape it needs.
    if order is None and not np.allclose(values, mirrored(values), rtol=1e-9, atol=1e-12):
        notes.append(order_note(name, "the highest bit of an index"))
    return mirrored(values) if order == "little" else values


def is_isometry(shape: tuple[int, ...]) -> bool:
    """Whether a matrix of this shape can be some, but not all, of the columns of a unitary."""
    return len(shape) == 2 and shape[0].bit_count() == 1 and 0 < shape[1] < shape[0]


def input_states(qubits: int, columns: int, source: TargetSource) -> qb.Array:
    """The input basis state that each column of a unitary or an isometry belongs to."""
    states = np.arange(2**qubits)
    if columns < len(states) and source.qubit_order == "little":
        states = mirrored(states)
    return states[:columns]


def read_target_circuit(given: object, source: TargetSource) -> qb.Circuit | None:
    """The circuit in the file `given`; None if the target is a name or numbers."""
    if not isinstance(given, Path):
        return None
    raw = files.read_bytes(given)
    if raw.startswith((files.NPY, files.ZIP)) or given.suffix.lower() == ".npy":
        return None
    named = raw.startswith(b"QISKIT") or files.plain_suffix(given).startswith(".qasm")
    if named or _PROGRAM.search(decode(raw, given, source.charset).content):
        return _circuit_in(given, raw)
    return None


@lru_cache(maxsize=1)
def _circuit_in(path: Path, content: bytes) -> qb.Circuit:
    """The circuit in a file. It is cached, since a task asks twice and parsing can be slow."""
    return _require_fixed(qb.read_circuit(path))


def qubits_of(size: int, asked: int | None) -> int:
    """The qubits of a target with `size` rows, which `task.qubits` must not contradict."""
    qubits = size.bit_length() - 1
    if size < 2 or size != 2**qubits:
        raise qb.InputError(f"task.target must have 2, 4, 8, ... rows, not {size}")
    if asked not in (None, qubits):
        raise qb.InputError(f"task.qubits={asked}, but task.target is on {qubits} qubits")
    return qubits


def digest(values: qb.Array) -> str:
    """A hash of the numbers, whatever file they came from. Adding 0 makes -0.0 equal to 0.0."""
    return hashlib.sha256((values + 0j).tobytes()).hexdigest()[:16]


def _read_file(
    path: Path, source: TargetSource, notes: list[str]
) -> tuple[qb.Array, QubitOrder | None]:
    """The numbers in a file, and their order if the file or the user gives it."""
    if circuit := read_target_circuit(path, source):
        return _matrix_or_state(circuit, source.is_matrix), "big"
    raw = files.read_bytes(path)
    if raw.startswith(files.NPY) or files.is_npz(raw) or path.suffix.lower() == ".npy":
        arrays = files.NumpyFile(raw, path)
        key = files.choose_key(list(arrays.headers), source.key, path, "arrays")
        if (values := arrays[key]).dtype.kind not in "biufc":
            raise qb.InputError(f"{path} holds {values.dtype}, not numbers")
        qb.require_memory(max(values.size - 1, 1).bit_length(), what=f"{path.name}, a state of")
        return values.astype(complex), source.qubit_order
    text = decode(raw, path, source.charset)
    notes += text.notes
    if printed := _PRINTED.search(text.content):
        return parse_numbers(printed[1]), source.qubit_order or "little"
    if joins_numbers(text.content):
        notes.append(
            f"in {path.name}, a pair such as `0.5 -0.5j` was read as one complex number; "
            "if it is two, put a comma between them"
        )
    return parse_numbers(text.content), source.qubit_order


def _require_fixed(circuit: qb.Circuit) -> qb.Circuit:
    """Return `circuit`, or raise an `InputError` unless it is one fixed unitary."""
    if circuit.parameters or circuit.features:
        raise qb.InputError("a target circuit needs a value for each of its angles")
    if circuit.measured or circuit.ancillas:
        raise qb.InputError("a target circuit can have no ancillas and no measurement midway")
    return circuit


def _matrix_or_state(circuit: qb.Circuit, as_matrix: bool) -> qb.Array:
    """The unitary of a circuit, or the state that it prepares from |0...0>.

    Its global phase is left out, since stored runs know their target by a hash of these numbers.
    """
    qubits = 2 * circuit.qubits if as_matrix else circuit.qubits
    qb.require_memory(qubits, what="the target, as a state of")
    inputs = qb.Inputs.amplitudes(np.eye(2**circuit.qubits)) if as_matrix else None
    states = qb.simulate(replace(circuit, global_phase=None), np.zeros(0), inputs)
    return states.T if as_matrix else states[0]
