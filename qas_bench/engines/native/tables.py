"""The tables that kernels interpret, and the memory they work in."""

from typing import Any, NamedTuple

import numpy as np

from qas_bench.engines.native.packs import empty_packs
from qas_bench.types import Array

Record = Any
"""In annotations of kernels: one row of a table below, with its columns as attributes."""

X_AXIS, Y_AXIS, Z_AXIS = -1, -2, -3
"""In place of a block's size: it is a rotation by the `FeatureAngle` that `at` numbers."""

BLOCK = np.dtype(
    [
        ("size", np.int64),  # Rows of its matrix; 0 marks an exchange of a lane and an index bit.
        ("at", np.int64),  # Where its matrix starts in a pool; for an exchange, the lane bit.
        ("mask", np.int64),  # The index bits that are targets or controls.
        ("value", np.int64),  # What the control bits must be.
        ("groups", np.int64),  # How many sets of `size` packs it acts on.
        ("offsets", np.int64),  # Where the offsets of a group's packs start in `Plan.offsets`.
        ("trained", np.int64),  # Whether its matrix depends on a parameter.
    ]
)
MATRIX = np.dtype(
    [
        ("size", np.int64),
        ("at", np.int64),
        ("first", np.int64),  # Its factors are Plan.factors[first:last].
        ("last", np.int64),
        ("first_entry", np.int64),  # A general gate has Plan.generators[first_entry:last_entry].
        ("last_entry", np.int64),
        ("trained", np.int64),
    ]
)
FACTOR = np.dtype(
    [
        ("terms", np.int64),  # Where a named gate's three terms start in `Plan.terms`.
        ("slot", np.int64),  # -1 for a fixed angle.
        ("scale", np.float64),  # The factor on the parameter, or the fixed angle itself.
    ]
)
GENERATOR_ENTRY = np.dtype([("angle", np.int64), ("place", np.int64), ("value", np.complex128)])
"""A nonzero entry of -i G_j in a general gate: j, its place in the matrix, and its value."""


class Plan(NamedTuple):
    """A circuit as tables. Blocks that share all their gates and slots share one matrix."""

    blocks: Array
    offsets: Array
    matrices: Array
    factors: Array
    generators: Array
    terms: Array
    first_trained: int
    ancillas: int


class Workspace(NamedTuple):
    """The memory of one program: two packed states, and little else.

    Attributes:
        kets: The states, one to a lane, or a single state spread over the lanes.
        bras: The costates of the adjoint method.
        unitaries: Every block's matrix, row by row.
        inverses: Their conjugate transposes.
        environments: For every matrix entry (i, j), the sum of bra[i] conj(ket[j]) around it.
        spare: Room for one group of a large gate, or for one pack per outcome.
        saved: Room for the kets before each trained block, if they are small; else none.
        tape: Gate matrices and their running products, in double precision.
    """

    kets: Array
    bras: Array
    unitaries: Array
    inverses: Array
    environments: Array
    spare: Array
    saved: Array
    tape: Array


MAX_SAVED_BYTES = 384 << 10
"""While all saved kets fit in the L2 cache, reading them is faster than undoing blocks."""
SCRATCH_MATRICES = 6
FACTOR_PACKS = 8
"""A factor's room on the tape: four rows of its own matrix and four of the product so far."""


def allocate(plan: Plan, length: int, outcomes: int, double: bool, real: bool) -> Workspace:
    """Allocate the memory for running `plan` on states of `length` packs."""
    sizes = plan.matrices["size"].tolist()
    entries, largest = sum(size * size for size in sizes), max([4, *sizes])
    # The gap keeps a ket and its bra out of the same cache set.
    gap = 32
    packs = empty_packs(2 * length + gap + entries + max(largest, outcomes), double, real)
    kets = packs[:length]
    bras = packs[length + gap : 2 * length + gap]
    rest = packs[2 * length + gap :]
    pools = np.empty((2, entries), np.complex128 if double else np.complex64)
    room = FACTOR_PACKS * len(plan.factors) + SCRATCH_MATRICES * largest * largest // 4
    tape = empty_packs(room, double=True, real=False)
    # A trained rotation by a `FeatureAngle` reads the kets as they are being undone.
    trained = plan.blocks["size"][plan.blocks["trained"] > 0].tolist()
    saves = min(trained, default=0) > 0 and len(trained) * kets.nbytes <= MAX_SAVED_BYTES
    saved = empty_packs(len(trained) * length, double, real) if saves else kets[:0]
    return Workspace(kets, bras, pools[0], pools[1], rest[:entries], rest[entries:], saved, tape)
