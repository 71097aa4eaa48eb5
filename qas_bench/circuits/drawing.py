"""A picture of a circuit, by Qiskit."""

from dataclasses import replace

from matplotlib import pyplot
from matplotlib.figure import Figure
from qiskit import ClassicalRegister

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.qiskit_bridge import to_qiskit
from qas_bench.types import Array

MOST_GATES = 200
_COLUMNS = 30


def draw_circuit(circuit: Circuit, angles: Array, read: tuple[int, ...] = ()) -> Figure:
    """`circuit` at `angles`, ending in a measurement of the qubits `read`, or cut short if long."""
    circuit = circuit.decomposed().with_features([0.0] * circuit.features)
    bound = [gate._replace(angles=tuple(gate.values(angles))) for gate in circuit.gates]
    drawn = to_qiskit(replace(circuit, gates=tuple(bound[:MOST_GATES]), staged=()), [])
    whole = len(bound) <= MOST_GATES
    if read and whole:
        drawn.add_register(output := ClassicalRegister(len(read), "out"))
        drawn.measure(read[::-1], output)
    figure: Figure = drawn.draw("mpl", fold=_COLUMNS, idle_wires=True, scale=0.8)
    pyplot.close(figure)
    if not whole:
        figure.suptitle(f"The first {MOST_GATES} of {len(bound)} gates")
    return figure
