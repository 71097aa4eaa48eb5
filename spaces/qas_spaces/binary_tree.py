"""The reverse binary trees of Lourens et al., "Hierarchical quantum circuit representations for
neural architecture search", Algorithm 1."""

from collections.abc import Sequence
from typing import Literal, Self, get_args

from pydantic import NonNegativeInt, PositiveInt

import qas_bench as qb
from qas_spaces.alternatives import Alternatives
from qas_spaces.motifs import Motif, Qconv, Qfree, Qpool
from qas_spaces.motifs.edges import FILTERS, Filter
from qas_spaces.motifs.sections import sections_of
from qas_spaces.motifs.transfer import transferred_angles
from qas_spaces.motifs.unitaries import Ansatz


class BinaryTree(qb.Space):
    """A convolution and a pooling that halves the qubits, repeated until one qubit is left.

    On 8 qubits there are 168 trees for each ansatz: 7 strides, 6 filters and 4 pooling strides.
    """

    class Options(qb.Space.Options):
        ansatz: Alternatives[Ansatz] = get_args(Ansatz)
        """The two-qubit unitary of the convolutions."""
        stride: Alternatives[PositiveInt] | None = None
        """The stride of the convolutions; by default any from 1 to one less than the qubits."""
        filter: Alternatives[Filter] = FILTERS
        """Which half of the qubits is pooled."""
        pool_stride: Alternatives[NonNegativeInt] | None = None
        """The stride of the poolings; by default any from 0 to one less than half the qubits."""
        pooling: Alternatives[Literal["cx", "crz_crx"]] = ("cx",)
        """A CX, or one rotation for each value of the pooled qubit (two more angles a level)."""

    options: Options

    def setup(self) -> None:
        if self.qubits < 2:
            raise qb.Unsuitable("a binary tree needs at least two qubits")
        self._choices = self.options.model_dump() | {
            "stride": self.options.stride or range(1, self.qubits),
            "pool_stride": self.options.pool_stride or range((self.qubits + 1) // 2),
        }

    def sample(self, choose: qb.Choose) -> qb.Json:
        return {name: choose(name, options) for name, options in self._choices.items()}

    def build(self, genotype: qb.Json) -> qb.Circuit:
        return self._motif(genotype).circuit(reads=self.reads)

    def describe(self, genotype: qb.Json) -> str:
        return str(self._motif(genotype))

    def sections(self, genotype: qb.Json) -> Sequence[qb.Section]:
        return sections_of(self._motif(genotype))

    def transfer(
        self, source: Self, genotype: qb.Json, angles: qb.Array
    ) -> tuple[qb.Json, qb.Array]:
        return genotype, transferred_angles(angles, source._motif(genotype), self._motif(genotype))

    def _motif(self, genotype: qb.Json) -> Motif:
        convolution = Qconv(genotype["stride"], mapping=genotype["ansatz"])
        pooling = Qpool(genotype["pool_stride"], genotype["filter"], mapping=genotype["pooling"])
        return Qfree(self.qubits) + (convolution + pooling) * (self.qubits - 1).bit_length()
