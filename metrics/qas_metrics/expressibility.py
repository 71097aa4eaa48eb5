"""Expressibility, after Sim, Johnson and Aspuru-Guzik, as MacCormack et al. use it in
"Branching quantum convolutional neural networks"."""

import numpy as np
from pydantic import Field, PositiveInt

import qas_bench as qb
from qas_metrics.sampling import random_states, with_initial_state


class Expressibility(qb.Metric):
    """KL divergence of the circuit's state fidelities from Haar-random ones; lower is better.

    States are made at random angles, with ancillas kept and measurements deferred. They start from
    the task's input if it has only one, such as a Hartree-Fock state, and otherwise from |0...0>.
    Few pairs bias the estimate upwards, so compare values of equal options and width only.
    """

    class Options(qb.Metric.Options):
        pairs: PositiveInt = 1000
        """How many pairs of states are compared."""
        bins: int = Field(75, ge=2)
        """Equal bins of the fidelity histogram. Wide circuits need about 2^qubits or more."""

    options: Options

    def measure(self, subject: qb.Subject) -> float:
        circuit = with_initial_state(subject)
        return expressibility(circuit, subject.rng, self.options.pairs, self.options.bins)

    def evaluations(self, subject: qb.Subject) -> int:
        return 2 * self.options.pairs


def expressibility(circuit: qb.Circuit, rng: np.random.Generator, pairs: int, bins: int) -> float:
    """The metric's value for `circuit`, outside a search."""
    return haar_divergence(fidelities(circuit, rng, pairs), circuit.width, bins)


def fidelities(circuit: qb.Circuit, rng: np.random.Generator, pairs: int) -> qb.Array:
    """|<ψ(θ)|ψ(φ)>|² for `pairs` independent pairs of random angles."""
    overlaps = [
        np.einsum("pi,pi->p", states[::2].conj(), states[1::2])
        for states in random_states(circuit, rng, 2 * pairs)
    ]
    return np.asarray(np.abs(np.concatenate(overlaps)) ** 2)


def haar_divergence(sample: qb.Array, qubits: int, bins: int) -> float:
    """KL(histogram of the fidelities in `sample` ‖ that of Haar-random states), in nats."""
    counts, edges = np.histogram(np.clip(sample, 0, 1), bins, (0, 1))
    # The Haar mass of a bin [a, b] is (1 - a)^(d-1) - (1 - b)^(d-1), which underflows.
    with np.errstate(divide="ignore"):
        log_tails = (2**qubits - 1) * np.log1p(-edges)
    log_haar = log_tails[:-1] + np.log(-np.expm1(np.diff(log_tails)))
    shares = counts[counts > 0] / len(sample)
    return float(shares @ (np.log(shares) - log_haar[counts > 0]))
