"""A hand-built circuit, the control that shows whether a search was needed at all."""

import numpy as np

import qas_bench as qb
from qas_strategies.shared.actions import ActionTable, Placement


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
        table = ActionTable(self.problem, self.name)
        axes = sorted(table.axes(self.name), key=["ry", "rz", "rx"].index)[:2]
        rotations = [table.numbers[axis, (q,)] for axis in axes for q in range(self.space.qubits)]
        layer = [table.numbers[gate] for gate in self._ladder(table)] + rotations
        max_depth = max(1, (table.max_length - len(rotations)) // len(layer))
        whole = []
        for depth in range(1, max_depth + 1):
            numbers = rotations + layer * depth
            genotype, kept = table.assemble(numbers)
            if len(kept) == len(numbers):
                whole.append(genotype)
        return whole or [table.assemble(rotations + layer)[0]]

    def _ladder(self, table: ActionTable) -> list[Placement]:
        """The entanglers of a layer: along a line if the space has one, or else on every pair."""
        entanglers = table.entanglers(["cx", "cz", "cy"])
        pairs = [(name, on) for name, on in entanglers if on[0] < on[1]]
        ladder = [(name, on) for name, on in pairs if on[1] == on[0] + 1]
        if len(ladder) < self.space.qubits - 1:
            ladder = pairs
        if self.space.reads >= self.space.qubits:
            return ladder
        # The ladder runs towards the first qubits, so that all reach those that are read.
        return [
            (name, on[::-1]) if (name, on[::-1]) in table.numbers else (name, on)
            for name, on in reversed(ladder)
        ]
