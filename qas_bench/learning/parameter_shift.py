"""The cost of derivatives on a device, which takes them by the parameter-shift rule.

A run takes one input through a circuit. Shots and measurement bases multiply all runs alike, and
are not counted.
"""

from qas_bench.circuits.circuit import Circuit
from qas_bench.circuits.operations import slot_numbers
from qas_bench.learning.loss import GRADIENT_COST

_FOUR_TERM_GATES = ("crx", "cry", "crz")


def shifted_runs(circuit: Circuit) -> int:
    """The runs for a gradient: two for each trainable angle, four for a controlled rotation.

    Gates that share a parameter are shifted one at a time.
    """
    return sum(
        4 if gate.name in _FOUR_TERM_GATES else 2
        for gate in circuit.gates
        for angle in gate.angles
        if slot_numbers((angle,))
    )


def extra_gradient_runs(circuit: Circuit) -> int:
    """The runs for a loss and its gradient on one input, less the simulator's evaluations."""
    return 1 + shifted_runs(circuit) - GRADIENT_COST


def fisher_runs(circuit: Circuit) -> int:
    """The runs for the Fisher matrix on one input: four overlaps for each pair of angles."""
    angles = shifted_runs(circuit) // 2
    return 2 * angles * (angles + 1)
