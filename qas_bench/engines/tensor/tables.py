"""The tables that the contraction kernels interpret, and the memory they work in."""

from typing import NamedTuple

import numpy as np

from qas_bench.types import Array

ROW_PACKS = 4
"""The packs of one tensor entry that depends on the input: 32 rows in single precision."""
SQUARE_PACKS = 16
"""The packs of an 8 x 8 matrix, two chunks to a row. A smaller one is its upper left corner."""

STEP = np.dtype(
    [
        # Σ_k left[i, k] right[j, k] = out[i, j]. These say where the three tensors start,
        ("out", np.int64),
        ("left", np.int64),
        ("right", np.int64),
        # whether each factor depends on an angle, and whether the left one does on the input,
        ("left_trained", np.int64),
        ("right_trained", np.int64),
        ("left_varies", np.int64),
        # how many values each index takes,
        ("i", np.int64),
        ("j", np.int64),
        ("k", np.int64),
        # and where in `Contraction.offsets` to find what each index adds to a place in a tensor.
        ("out_i", np.int64),
        ("out_j", np.int64),
        ("left_i", np.int64),
        ("left_k", np.int64),
        ("right_j", np.int64),
        ("right_k", np.int64),
    ]
)
TRANSFER = np.dtype(
    [
        ("at", np.int64),  # Where its tensor starts.
        ("side", np.int64),  # The rows of its unitary.
        ("size", np.int64),  # The rows of its block's matrix: half as many if that is controlled.
        ("matrix", np.int64),  # Where that matrix starts.
        ("trained", np.int64),
        ("first", np.int64),  # Its nonzero entries are Contraction.entries[first:last].
        ("last", np.int64),
    ]
)


class Contraction(NamedTuple):
    """A sum of tensor networks as tables.

    A tensor that is the same for all input rows is `common`, and is computed once. The others are
    `varying`, and are computed for many rows side by side.

    Attributes:
        transfers: The gates' tensors.
        entries: Their nonzero entries.
        common_steps: The products of common tensors.
        varying_steps: The other products. Their right factor always varies.
        offsets: See `STEP`.
        inputs: For each entry of an input tensor, its place and its column of the inputs' table.
        outputs: For each network, the place of each of its outputs.
        flips: For each string of Paulis, the bits that it flips.
        paulis: For each string of Paulis, its matrix in `SQUARE_PACKS` packs.
    """

    transfers: Array
    entries: Array
    common_steps: Array
    varying_steps: Array
    offsets: Array
    inputs: Array
    outputs: Array
    flips: Array
    paulis: Array


class Memory(NamedTuple):
    """All tensors of a contraction, and the loss's derivative by each of their entries.

    Attributes:
        common: The common tensors, in double precision.
        common_gradients: The loss's derivatives by them.
        varying: The varying tensors, `ROW_PACKS` packs to an entry.
        varying_gradients: The loss's derivatives by them.
        panel: Room for eight columns of a factor.
        squares: Room for four matrices of `SQUARE_PACKS` packs.
    """

    common: Array
    common_gradients: Array
    varying: Array
    varying_gradients: Array
    panel: Array
    squares: Array
