"""Loading Qiskit's binary format QPY, which holds no code and no pickle."""

import struct
import warnings
from io import BytesIO

from qiskit import QuantumCircuit, qpy

from qas_bench.circuits.reading.limits import require_bits, require_gates
from qas_bench.errors import InputError


def parse_qpy(raw: bytes) -> QuantumCircuit:
    """Load a QPY file that holds exactly one circuit."""
    try:
        _check_header(raw)
        with warnings.catch_warnings(action="ignore"):
            return qpy.load(BytesIO(raw))[0]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in Qiskit's Rust code is not an `Exception`.
        raise InputError(f"it is damaged, or is not QPY: {error!s:.300}") from None


def _check_header(raw: bytes) -> None:
    """Check the counts in the header, by which the loader allocates memory."""
    version, circuits = struct.unpack_from("!6xB3xQ", raw)
    if circuits != 1:
        raise InputError(f"it holds {circuits} circuits; save the one that you mean on its own")
    if version < 10:
        raise InputError(f"QPY version {version} is too old; save it again with Qiskit 1 or later")
    start = struct.unpack_from("!Q", raw, 20)[0] if version >= 16 else 20
    qubits, bits, registers, gates = struct.unpack_from("!5xII8xIQ", raw, start)
    require_bits(max(qubits, bits, registers))
    require_gates(gates)
