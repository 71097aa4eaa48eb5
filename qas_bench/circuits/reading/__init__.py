"""Reading a circuit from OpenQASM 2 or 3, from QPY, or from a Qiskit object."""

from __future__ import annotations

import gzip
import math
import re
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import renumber_qubits, renumber_slots
from qas_bench.circuits.reading.limits import MAX_BYTES
from qas_bench.errors import InputError

ChooseFeatures = Callable[[Sequence[str], Sequence[str]], Sequence[str]]
"""Given a source's inputs and those that it marks as data, returns those that are data."""


@dataclass(frozen=True)
class ImportedCircuit:
    """A circuit that has been read, with the names of its inputs and its use of qubits.

    Attributes:
        circuit: Its qubits are the source's, and its slots are in the order of `angles`.
        angles: The names of the trained inputs, in the source's order.
        features: The names of the data inputs, which are the first feature columns.
        products: For each further column, the columns whose product it is.
        used: The qubits that the source uses, in their order before it was transpiled.
        is_physical: Whether the qubits are those of a device, most of which mean nothing.
        measured: The qubits that it measures at its end, if they chose the readout.
    """

    circuit: Circuit
    angles: Sequence[str] = ()
    features: Sequence[str] = ()
    products: Sequence[Sequence[int]] = ()
    used: Sequence[int] = ()
    is_physical: bool = False
    measured: Sequence[int] = ()
    notes: Sequence[str] = ()


def read_circuit(source: Any) -> Circuit:
    """Read a circuit from an OpenQASM 2, OpenQASM 3 or QPY file, or from a `QuantumCircuit`.

    Each free angle becomes a slot, in the order in which the source declares them. The qubits that
    it measures at its end become the readout. Of a circuit on a device's physical qubits, only
    those in use are kept. A circuit of fixed gates keeps its global phase.

    Args:
        source: The path of a file, the text of a program, or a circuit or gate of Qiskit.

    Returns:
        The circuit, in which qubit i is the source's qubit i.

    Raises:
        InputError: If it cannot be read, is too large, or does something other than apply gates,
            measure and branch on an outcome.

    Examples:
        >>> from qiskit import QuantumCircuit
        >>> bell = QuantumCircuit(2)
        >>> _ = bell.h(0), bell.cx(0, 1)
        >>> print(read_circuit(bell))
        h 0; cx 0,1
    """
    found = import_circuit(source)
    return on_qubits(found.circuit, found.used) if found.is_physical else found.circuit


def read_qasm(path: str | PathLike[str]) -> Circuit:
    """Read an OpenQASM file as `read_circuit` does, but keep idle physical qubits.

    Args:
        path: The file.

    Returns:
        The circuit, with a slot for each input angle.

    Raises:
        InputError: If the file cannot be read, or holds what a `Circuit` cannot express.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("flip.qasm").write_text('include "stdgates.inc"; qubit q; x q;')
        >>> print(qb.read_qasm("flip.qasm"))
        x 0
    """
    circuit = import_circuit(path).circuit
    return _with_slots(circuit, list(dict.fromkeys(s for g in circuit.gates for s in g.slots)))


def import_circuit(source: Any, choose: ChooseFeatures | None = None) -> ImportedCircuit:
    """Read `source` with the names of its inputs. Data inputs are those it marks, unless chosen."""
    if isinstance(source, Circuit):
        return ImportedCircuit(source)
    is_text = isinstance(source, str) and re.search(r"OPENQASM\s+\d[.\d]*\s*;", source)
    is_file = isinstance(source, str | PathLike) and not is_text
    try:
        if is_text:
            return _converted(*_parsed(source), choose)
        if not is_file:
            return _converted(_as_circuit(source), None, "", choose)
        raw = _content(Path(source))
        if raw.startswith(b"QISKIT"):
            from qas_bench.circuits.reading.qpy import parse_qpy

            return _converted(parse_qpy(raw), None, "", choose)
        return _converted(*_parsed(_decoded(raw)), choose)
    except (InputError, RecursionError) as error:
        cause = str(error) if isinstance(error, InputError) else "its gates are nested too deeply"
        name = str(source) if is_file else "the circuit"
        message = name + cause[2:] if cause.startswith("it ") else f"{name}: {cause}"
        raise InputError(message) from None
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror or error}") from None


def on_qubits(circuit: Circuit, qubits: Sequence[int]) -> Circuit:
    """Restrict `circuit` to `qubits`, which include all that it uses, and number them from 0."""
    new = {old: index for index, old in enumerate(qubits)}
    gates = tuple(renumber_qubits(gate, new) for gate in circuit.gates)
    readout = tuple(new[qubit] for qubit in circuit.readout if qubit in new) or (0,)
    return replace(circuit, qubits=len(new) - circuit.ancillas, gates=gates, readout=readout)


def _content(path: Path) -> bytes:
    with path.expanduser().open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
        if raw.startswith(b"\x1f\x8b"):
            file.seek(0)
            try:
                raw = gzip.open(file).read(MAX_BYTES + 1)  # noqa: SIM115
            except (EOFError, zlib.error) as error:
                raise InputError(f"it is damaged: {error}") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"it holds more than the limit of {MAX_BYTES >> 20} MiB")
    return raw


def _decoded(raw: bytes) -> str:
    marks = {b"\xff\xfe\0\0": "utf-32", b"\0\0\xfe\xff": "utf-32"}
    marks |= {b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16", b"\0": "utf-16-be"}
    unmarked = "utf-16-le" if raw[1:2] == b"\0" else "utf-8-sig"
    charset = next((name for mark, name in marks.items() if raw.startswith(mark)), unmarked)
    return re.sub(r"\r\n?", "\n", raw.decode(charset, errors="replace")).rstrip("\x1a\0")


def _parsed(text: str) -> tuple[Any, list[str] | None, str]:
    """Parse OpenQASM. Returns its Qiskit circuit, its inputs (None in version 2), and `text`."""
    comments = r'("[^"\n]*")|//.*|/\*(?s:.*?)(?:\*/|\Z)|^```.*'
    code = re.sub(comments, lambda m: m[1] or "\n" * m[0].count("\n"), text, flags=re.MULTILINE)
    if not code.strip():
        raise InputError("it is empty")
    version = re.match(r"\s*OPENQASM\s+(\d)", code)
    looks_like_version_2 = "qreg" in code and "stdgates" not in code
    is_version_2 = version[1] == "2" if version else looks_like_version_2
    if is_version_2:
        from qas_bench.circuits.reading.openqasm2 import parse_openqasm2

        return parse_openqasm2(code), None, text
    from qas_bench.circuits.reading.openqasm3 import parse_openqasm3

    return *parse_openqasm3(code), text


def _as_circuit(source: Any) -> Any:
    from qiskit.circuit import Instruction, QuantumCircuit

    if isinstance(source, Instruction):
        whole = QuantumCircuit(source.num_qubits, source.num_clbits)
        whole.append(source, whole.qubits, whole.clbits)
        return whole
    if not isinstance(source, QuantumCircuit):
        raise InputError(f"it must be a file or a QuantumCircuit, not {type(source).__name__}")
    return source


def _converted(
    source: Any, inputs: list[str] | None, text: str, choose: ChooseFeatures | None
) -> ImportedCircuit:
    from qas_bench.circuits.reading.converter import Converter

    inputs = [parameter.name for parameter in source.parameters] if inputs is None else inputs
    marked = _comment(text, "features", r"\w+")
    features = list(choose(inputs, marked) if choose else marked)
    converter = Converter(features)
    gates = tuple(converter.gates(source, range(source.num_qubits), source.clbits))

    by_bit = [converter.measured[bit] for bit in source.clbits if bit in converter.measured]
    asked = {qubit for gate in gates if gate.when for qubit in gate.when.qubits}
    final = [qubit for qubit in dict.fromkeys(by_bit) if qubit not in asked]
    readout = [int(qubit) for qubit in _comment(text, "readout", r"\d{1,4}")]
    ancillas = int(next(iter(_comment(text, "ancillas", r"\d{1,4}")), 0))
    used, notes = _logical_order(source, text, converter.used, by_bit)
    measured = [] if readout or final == list(range(source.num_qubits)) else final
    first = used[:1] if source.layout and used else [0]
    read = tuple(readout or measured or first)
    circuit = Circuit(source.num_qubits - ancillas, gates, read, ancillas)

    if not circuit.parameters and not circuit.features and not circuit.measured:
        circuit = replace(circuit, global_phase=math.remainder(converter.phase, math.tau))

    angles = [name for name in inputs if name in converter.slots]
    if unused := [name for name in inputs if name not in (*angles, *features)]:
        notes.append(f"no gate uses the inputs {', '.join(unused)}")
    if converter.was_reset:
        notes.append("resets before a qubit's first gate were left out: the task sets the input")
    products = [names for names in converter.columns if len(names) > 1]
    return ImportedCircuit(
        circuit=_with_slots(circuit, [converter.slots[name] for name in angles]),
        angles=angles,
        features=features,
        products=[[features.index(name) for name in names] for names in products],
        used=used,
        is_physical=source.layout is not None and bool(used),
        measured=measured,
        notes=notes,
    )


def _logical_order(
    source: Any, text: str, used: set[int], by_bit: Sequence[int]
) -> tuple[list[int], list[str]]:
    """The qubits in use, in their order before transpiling, and any note for the user.

    A transpiler may have permuted the qubits, but it keeps the order of the classical bits.
    """
    if source.layout is None or text:
        everywhere = source.layout is not None or len(used) < source.num_qubits
        ordered = by_bit if everywhere and sorted(by_bit) == sorted(used) else sorted(used)
        return list(ordered), []
    start, end = source.layout.initial_index_layout(True), source.layout.final_index_layout(True)
    notes = []
    if start != end:
        notes.append(
            "routing has moved qubits, so they are numbered by where they end, not where they start"
        )
    return [*end, *sorted(used - set(end))], notes


def _comment(text: str, name: str, item: str) -> list[str]:
    """The items of a comment such as `// readout: 2, 0`, which our own exports have."""
    found = re.search(rf"^// {name}: ({item}(?:, {item})*)\s*$", text, re.MULTILINE)
    return found[1].split(", ") if found else []


def _with_slots(circuit: Circuit, order: Sequence[int]) -> Circuit:
    """Renumber the slots of `circuit`, so that slot i is the former `order[i]`."""
    new = {old: index for index, old in enumerate(order)}
    return replace(circuit, gates=tuple(renumber_slots(gate, new) for gate in circuit.gates))
