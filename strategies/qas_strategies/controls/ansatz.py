"""A hand-built circuit, the control that shows whether a search was needed at all."""

import numpy as np

import qas_bench as qb
from qas_strategies.shared.actions import ActionTable


class Ansatz(qb.Strategy):
    """Spends the budget on training a hand-built circuit, each time from new random angles.

    By default that is the hardware-efficient ansatz: layers of RY and RZ on every qubit, with a
    ladder of entanglers between them. Every depth that fits in the space and the limits is tried.
    """

    adaptive = False

    class Options(qb.Strategy.Options):
        genotype: qb.Json = None
        """A circuit of your own choice instead, as the space writes it in `result.json`."""

    options: Options

    def setup(self) -> None:
        given = self.options.genotype
        if given is None:
            self._genotypes = self._layered()
        elif self.problem.build(given) and not self.problem.admits(given):
            raise qb.InputError("the circuit of strategy.genotype breaks a limit of this search")
        else:
            self._genotypes = [given]

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Proposal]:
        proposals = []
        for i in rng.integers(len(self._genotypes), size=n):
            shape = self.problem.parts, self.problem.build(self._genotypes[i]).parameters
            angles = rng.uniform(*self.problem.train.init, shape)
            proposals.append(qb.Proposal(self._genotypes[i], angles=angles))
        return proposals

    def _layered(self) -> list[qb.Json]:
        """The ansatz at each depth that fits, or else as much as fits of the shallowest."""
        table, qubits = ActionTable(self.problem, self.name), range(self.space.qubits)
        axes = sorted(table.axes(self.name), key=["ry", "rz", "rx"].index)[:2]
        pairs = [g for g in table.entanglers(["cx", "cz", "cy"]) if g[1][0] < g[1][1]]
        chain = [gate for gate in pairs if gate[1][1] == gate[1][0] + 1]
        if len(chain) < len(qubits) - 1:
            chain = pairs
        if self.space.reads < self.space.qubits:
            # The ladder runs towards the first qubits, so that all reach those that are read.
            back = [(name, on[::-1]) for name, on in chain]
            chain = [b if b in table.numbers else g for g, b in zip(chain, back, strict=True)][::-1]
        rotations = [table.numbers[axis, (q,)] for axis in axes for q in qubits]
        layer = [table.numbers[gate] for gate in chain] + rotations
        depths = range(1, max(1, (table.longest - len(rotations)) // len(layer)) + 1)
        built = [(depth, *table.assemble(rotations + layer * depth)) for depth in depths]
        whole = [g for depth, g, kept in built if len(kept) == len(rotations + layer * depth)]
        return whole or [built[0][1]]
