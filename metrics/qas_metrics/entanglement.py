"""Entangling capability: the mean Meyer-Wallach entanglement of a circuit's states."""

import numpy as np
from pydantic import PositiveInt

import qas_bench as qb
from qas_metrics.sampling import random_states, with_initial_state


class EntanglingCapability(qb.Metric):
    """Mean Meyer-Wallach entanglement at random angles: 0 for product states, at most 1.

    States are made with ancillas kept and measurements deferred. They start from the task's input
    if it has only one, such as a Hartree-Fock state, and otherwise from |0...0>.
    """

    higher_is_better = True

    class Options(qb.Metric.Options):
        samples: PositiveInt = 200
        """How many states are averaged over."""

    options: Options

    def measure(self, subject: qb.Subject) -> float:
        chunks = random_states(with_initial_state(subject), subject.rng, self.options.samples)
        return float(np.concatenate([meyer_wallach(states) for states in chunks]).mean())

    def evaluations(self, subject: qb.Subject) -> int:
        return self.options.samples


def meyer_wallach(states: qb.Array) -> qb.Array:
    """2 (1 - the mean purity of one qubit), for each row of `states`."""
    qubits = states.shape[1].bit_length() - 1
    purity = np.zeros(len(states))
    for qubit in range(qubits):
        split = states.reshape(len(states), 2**qubit, 2, -1)
        reduced = np.einsum("saib,sajb->sij", split, split.conj())
        purity += (np.abs(reduced) ** 2).sum(axis=(1, 2)) / qubits
    return np.asarray(np.maximum(0, 2 * (1 - purity)))
