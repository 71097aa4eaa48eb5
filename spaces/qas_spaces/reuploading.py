"""Circuits that take the data themselves, as in Pérez-Salinas et al., "Data re-uploading for a
universal quantum classifier"."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal, Self

import numpy as np
from pydantic import PositiveFloat, PositiveInt

import qas_bench as qb
from qas_spaces.alternatives import Alternatives

Upload = Literal["all", "some", "one"]
Entangler = Literal["ring", "line", "none"]

_BIAS = 0.2
"""The size of a starting bias. It breaks the symmetry of the uniform state, and little more."""


class Reuploading(qb.Space):
    """Layers of rotations whose angles are trainable affine functions of a row's features.

    The qubits start in the uniform superposition. Each layer is an RY on every qubit, and CX gates
    stand between the layers. CX gates only permute the basis states, so at a small `scale` each
    angle shifts the outcomes' probabilities in a pattern of its own: these are then nearly linear
    in the features. A larger scale adds products of ever higher order.

    Every trained parameter multiplies a starting weight or bias, so training should start at 1.
    """

    class Options(qb.Space.Options):
        qubits: Alternatives[PositiveInt] | None = None
        """How many of the task's qubits a circuit may use; by default any number."""
        layers: Alternatives[PositiveInt] = (1, 2, 3, 4)
        """How often each qubit takes the data."""
        upload: Alternatives[Upload] = ("all", "some", "one")
        """Whether every angle mixes all features, or a chosen set of them, or takes the one
        feature that is chosen for its gate."""
        scale: Alternatives[PositiveFloat] = (0.25, 0.6, 1.2, 2.0, 3.2, 5.0, 8.0)
        """How far the angles vary at the start: the root of their summed variances, for
        features of variance 1."""
        entangler: Alternatives[Entangler] = ("ring", "line", "none")
        """The CX gates between layers. Under `coupling=`, `line` follows the coupled pairs."""

    options: Options

    @classmethod
    def for_task(
        cls, task: qb.Task, coupling: qb.Coupling | None = None, /, **options: Any
    ) -> Self:
        space = super().for_task(task, coupling, **options)
        if not space.features:
            raise qb.Unsuitable(
                "the space 'reuploading' needs a task whose rows have features, such as a "
                "classification with task.encoding=circuit"
            )
        return space

    def setup(self) -> None:
        # Outcomes of idle qubits do no harm where all qubits are read, but are no classes.
        min_width = 1 if self.reads == self.qubits else self.reads
        wanted = self.options.qubits or range(1, self.qubits + 1)
        self._widths = list(dict.fromkeys(min(max(n, min_width), self.qubits) for n in wanted))

    def sample(self, choose: qb.Choose) -> qb.Json:
        options = self.options
        qubits, layers = choose("qubits", self._widths), choose("layers", options.layers)
        entanglers = ["none"] if 1 in (qubits, layers) else self._entanglers(qubits)
        genotype = {
            "qubits": qubits,
            "layers": layers,
            "entangler": choose("entangler", entanglers),
            "scale": choose("scale", options.scale),
            "upload": choose("upload", options.upload),
        }
        if genotype["upload"] == "some":
            genotype["used"] = [choose(f"used.{j}", (True, False)) for j in range(self.features)]
        if genotype["upload"] == "one":
            genotype["inputs"] = [
                [choose(f"inputs.{i}.{q}", [*range(self.features), None]) for q in range(qubits)]
                for i in range(layers)
            ]
        return genotype

    def build(self, genotype: qb.Json) -> qb.Circuit:
        builder, qubits = qb.CircuitBuilder(self.qubits), genotype["qubits"]
        weights = self._weights(genotype).reshape(genotype["layers"], qubits, self.features)
        for qubit in range(qubits):
            builder.add("h", qubit)
        for layer, rows in enumerate(weights):
            if layer > 0:
                for pair in self._pairs(genotype["entangler"], qubits, layer):
                    builder.add("cx", *pair)
            signs = np.random.default_rng(layer).choice([-1.0, 1.0], qubits).tolist()
            for qubit, row in enumerate(rows):
                builder.add("ry", qubit, angles=[_angle(builder, row, _BIAS * signs[qubit])])
        readout = list(reversed(range(qubits))) if self.reads < self.qubits else [0]
        return builder.build(readout=readout)

    def describe(self, genotype: qb.Json) -> str:
        used = np.flatnonzero(self._weights(genotype).any(axis=0)).tolist()
        inputs = {
            "all": f"each angle mixes all {self.features} features",
            "some": f"each angle mixes the features {used}",
            "one": f"the gates take the features {genotype.get('inputs')}",
        }[genotype["upload"]]
        joined = "no CX" if genotype["entangler"] == "none" else f"CX in a {genotype['entangler']}"
        size = "layers: {layers}, qubits: {qubits}, scale: {scale:g}".format(**genotype)
        return f"{size}, {joined}; {inputs}"

    def extend(self, genotype: qb.Json, rng: np.random.Generator) -> qb.Json:
        """The genotype with the next larger number of qubits or of layers."""
        steps = [
            {name: min(larger)}
            for name, sizes in (("qubits", self._widths), ("layers", self.options.layers))
            if (larger := [size for size in sizes if size > genotype[name]])
        ]
        if not steps:
            return self.mutate(genotype, rng)
        given = {**self.choices(genotype), **steps[rng.integers(len(steps))]}

        def choose(name: str, options: Sequence[Any]) -> Any:
            if name in given and given[name] in options:
                return given[name]
            return options[int(rng.integers(len(options)))]

        return self.sample(choose)

    def _entanglers(self, qubits: int) -> list[str]:
        """The user's entanglers, with a line in place of a ring that cannot be closed."""
        ring = {(min(pair), max(pair)) for pair in self._pairs("ring", qubits, 1)}
        closed = qubits > 2 and (self.coupling is None or ring <= set(self.coupling.pairs))
        names = (e if e != "ring" or closed else "line" for e in self.options.entangler)
        return list(dict.fromkeys(names))

    def _pairs(self, entangler: str, qubits: int, layer: int) -> list[tuple[int, int]]:
        """The control and target of each CX before `layer`."""
        if entangler == "ring":
            return [(q, (q + 1) % qubits) for q in range(qubits)]
        if entangler == "none":
            return []
        pairs = [(q, q + 1) for q in range(qubits - 1)]
        if self.coupling and len(self.coupling.pairs) < self.qubits * (self.qubits - 1) // 2:
            pairs = [(a, b) for a, b in self.coupling.pairs if b < qubits]
        return pairs if layer % 2 else [(b, a) for a, b in reversed(pairs)]

    def _weights(self, genotype: qb.Json) -> qb.Array:
        """The starting weight of each feature (columns) in each angle."""
        angles = genotype["layers"] * genotype["qubits"]
        weights = np.zeros((angles, self.features))
        if genotype["upload"] == "one":
            inputs = [feature for layer in genotype["inputs"] for feature in layer]
            for angle, feature in enumerate(inputs):
                if feature is not None:
                    weights[angle, feature] = 1
        else:
            used = np.flatnonzero(genotype.get("used", [True] * self.features))
            weights[:, used] = _even_mixture(angles, len(used))
        # Rounded, so that a circuit's hash does not depend on the last bits of a decomposition.
        return np.asarray((weights * genotype["scale"] / (np.linalg.norm(weights) or 1)).round(6))


@lru_cache(maxsize=256)
def _even_mixture(angles: int, features: int) -> qb.Array:
    """A fixed orthogonal matrix with entries of similar size, which favours no direction."""
    mixture = np.random.default_rng(0).normal(size=(angles, features))
    if not features:
        return mixture
    for _ in range(3):
        # The small share of the matrix itself keeps the signs from being linearly dependent.
        left, _, right = np.linalg.svd(np.sign(mixture) + 0.3 * mixture, full_matrices=False)
        mixture = left @ right
    return mixture


def _angle(builder: qb.CircuitBuilder, weights: qb.Array, bias: float) -> qb.FeatureAngle | qb.Slot:
    """The angle with these starting `weights` and `bias`, each times a parameter of its own."""
    features = np.flatnonzero(weights)
    starts = [*weights[features].tolist(), bias]
    *slots, shift = (
        qb.Slot(slot.number, start)
        for slot, start in zip(builder.slots(len(starts)), starts, strict=True)
    )
    return qb.FeatureAngle(tuple(features.tolist()), tuple(slots), shift) if slots else shift
