"""Reading a Hamiltonian from a file, or from another library's object."""

from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import model_validator

import qas_bench as qb
from qas_tasks.readers import files
from qas_tasks.readers.hamiltonians.hdf5 import hdf5_terms
from qas_tasks.readers.hamiltonians.matrices import numpy_terms
from qas_tasks.readers.hamiltonians.objects import as_text
from qas_tasks.readers.hamiltonians.terms import TermList
from qas_tasks.readers.hamiltonians.text import parse_text
from qas_tasks.readers.qubit_order import QubitOrder
from qas_tasks.readers.text import decode

MAX_FILE_BYTES = 300 * files.MIB
"""Room for a dense matrix on 12 qubits. An HDF5 file may be larger, since one entry is read."""


class HamiltonianSource(qb.Task.Options):
    """The options that say where a Hamiltonian is, and how to read it."""

    path: Path | None = None
    """A file of Pauli terms such as `0.5 XIZ` or `0.5 [X0 Z2]`, as text or JSON; a matrix in
    .npy or .npz; HamLib's HDF5; or FCIDUMP."""
    operator: str | None = None
    """The Hamiltonian itself, such as `Z0 Z1 - 0.5 X0`. From Python, also a matrix or an
    operator of Qiskit, PennyLane, Cirq or OpenFermion."""
    key: str | None = None
    """The entry to read from an HDF5 or .npz file that holds several."""
    qubit_order: QubitOrder | None = None
    """Whether qubit 0 is the leftmost letter of a string and the highest bit of a matrix's index
    (`big`) or the opposite, as in Qiskit. By default `big`, unless the source shows its order."""
    charset: str | None = None
    """The file's character set, such as `cp1251`; by default it is detected."""

    @model_validator(mode="before")
    @classmethod
    def _objects_as_text(cls, values: dict[str, Any]) -> dict[str, Any]:
        return files.storable(values, "operator", as_text)


class HamiltonianData(NamedTuple):
    """A Hamiltonian with what its source says about it.

    Attributes:
        notes: What the user should know about how it was read.
        electrons: The number of electrons, if the source states it. Qubits 2p and 2p + 1 are then
            orbital p with spin up and down.
        spin: The electrons with spin up less those with spin down, if the source states it.
        faults: Why the source would be refused without `legacy`.
    """

    hamiltonian: qb.PauliSum
    notes: list[str]
    electrons: int | None = None
    spin: int | None = None
    faults: tuple[str, ...] = ()


def read_hamiltonian(
    source: HamiltonianSource, qubits: int | None = None, legacy: bool = False
) -> HamiltonianData:
    """Reads the Hamiltonian in `source.path` or `source.operator`.

    Args:
        source: Where it is and how to read it.
        qubits: The number of qubits, if the last ones may be in no term.
        legacy: Whether to accept what earlier versions misread, and read it as they did.

    Raises:
        InputError: If it is unreadable, ambiguous or too large. The message names the place.
    """
    path = source.path
    if (path is None) == (source.operator is None):
        raise qb.InputError("give one of task.path= and task.operator=")
    with files.naming(path or "task.operator"):
        found = _file_terms(path, source) if path else parse_text(source.operator or "")
        if found.faults and not legacy:
            raise qb.InputError(found.faults[0])
        if source.qubit_order == "little" and found.electrons is not None:
            raise qb.InputError("integrals have no qubit order; drop task.qubit_order=")
        name = path.name if path else "task.operator"
        hamiltonian, notes = found.to_pauli_sum(name, qubits, source.qubit_order)
    return HamiltonianData(hamiltonian, notes, found.electrons, found.spin, tuple(found.faults))


def _file_terms(path: Path, source: HamiltonianSource) -> TermList:
    if files.is_hdf5(path):
        return hdf5_terms(path, path, source.key)
    raw = files.read_bytes(path, MAX_FILE_BYTES)
    if files.is_hdf5(raw):
        return hdf5_terms(BytesIO(raw), path, source.key)
    if raw.startswith(files.NPY) or files.is_npz(raw):
        return numpy_terms(raw, path, source.key)
    if source.key is not None:
        raise qb.InputError("task.key= chooses an entry of an HDF5 or .npz file, and this is text")
    text = decode(raw, path, source.charset)
    found = parse_text(text.content)
    found.notes[:0] = text.notes
    return found
