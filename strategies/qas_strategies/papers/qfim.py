"""A control for pruning: large circuits, cut down to their independent parameters."""

import numpy as np
from pydantic import NonNegativeInt

import qas_bench as qb

PROBES = 64
"""Random circuits without a trainable angle, after which a space is taken to have none."""


class QfimPruning(qb.Strategy):
    """A control: large random circuits, pruned by their Fisher information before training.

    It learns nothing from its trials, so it shows what pruning is worth without a search.
    Pruning is Zhang and Zhao's Algorithm 1. It keeps the rank of the Fisher matrix, so what is
    trained can move its states in as many directions as the large circuit could.
    """

    name = "qfim"
    adaptive = False
    prune = "qfim"

    class Options(qb.Strategy.Options):
        extensions: NonNegativeInt = 12
        """Tries to enlarge a random circuit. Each is kept if it adds parameters within limits."""

    options: Options

    def setup(self) -> None:
        rng = np.random.default_rng(0)
        if not any(self._parameters(self.space.draw(rng)) for _ in range(PROBES)):
            raise qb.Unsuitable(
                f"qfim has nothing to prune: none of {PROBES} random circuits of the space "
                f"{self.space.name!r} has a trainable angle"
            )

    def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[qb.Json]:
        return [self._large(rng) for _ in range(n)]

    def _large(self, rng: np.random.Generator) -> qb.Json:
        """A random circuit, extended within the limits."""
        genotype = self.space.draw(rng)
        for _ in range(self.options.extensions):
            larger = self.space.extend(genotype, rng)
            gains = self._parameters(larger) > self._parameters(genotype)
            if gains and self.problem.admits(larger):
                genotype = larger
        return genotype

    def _parameters(self, genotype: qb.Json) -> int:
        try:
            return self.problem.build(genotype).parameters
        except qb.InputError:
            return 0
