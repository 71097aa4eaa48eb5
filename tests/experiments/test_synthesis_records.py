"""Each record of synthesis, checked by Qiskit alone against the best count published."""

from pathlib import Path

import numpy as np
import pytest
from qiskit import qasm3, transpile
from qiskit.circuit.library import CSwapGate, MCXGate, QFTGate
from qiskit.quantum_info import Operator, Statevector

RECORDS = Path(__file__).parents[2] / "experiments" / "records"


def dicke(qubits, weight):
    members = np.array([index.bit_count() == weight for index in range(2**qubits)])
    return Statevector(members / np.sqrt(members.sum()))


def fourier(qubits):
    return Operator(QFTGate(qubits)).reverse_qargs()  # Our qubit 0 is the highest bit.


PUBLISHED = {
    "toffoli": (Operator(MCXGate(2)), 6),
    "toffoli_line": (Operator(MCXGate(2)), 8),
    "fredkin": (Operator(CSwapGate()), 7),
    "fourier3_line": (fourier(3), 7),
    "fourier4_line": (fourier(4), 13),
    "c3x": (Operator(MCXGate(3)), 14),
    "c3x_line": (Operator(MCXGate(3)), 18),
    "c4x": (Operator(MCXGate(4)), 30),
    "c4x_line": (Operator(MCXGate(4)), 48),
    "dicke_5_2": (dicke(5, 2), 9),
    "dicke_6_2": (dicke(6, 2), 14),
    "dicke_6_3": (dicke(6, 3), 14),
}
FEWER = {"c4x_line", "dicke_6_2", "dicke_6_3"}


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_record_is_exact_and_has_no_more_cx_than_published(name):
    target, published = PUBLISHED[name]
    circuit = qasm3.load(RECORDS / f"{name}.qasm")
    assert type(target)(circuit).equiv(target)
    basic = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    gates = [[basic.find_bit(qubit).index for qubit in step.qubits] for step in basic.data]
    distances = [abs(on[0] - on[1]) for on in gates if len(on) == 2]
    assert len(distances) <= published - (name in FEWER)
    assert max(distances) == 1 or not name.endswith("_line")
