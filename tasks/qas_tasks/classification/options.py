"""The options of every task on classical data."""

import math
from typing import Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

import qas_bench as qb


class ClassifierOptions(qb.Task.Options):
    qubits: PositiveInt | None = None
    """By default as many as the features need, from 2 to 8."""
    features: PositiveInt | None = None
    """The most features to encode; by default one per qubit, or one per amplitude."""
    selection: Literal["pca", "tree"] = "pca"
    """How too many columns become `features`: principal components, or those that trees favour."""
    scaling: Literal["standard", "minmax", "none"] = "standard"
    """How columns are made comparable before the selection."""
    rescale: bool = True
    """Whether the selected features are then scaled to the range of the encoding."""
    encoding: Literal["qubit", "iqp", "amplitude"] = "qubit"
    """How features become a state."""
    rotation: Literal["ry", "rx"] = "ry"
    """The gate of the `qubit` encoding."""
    span: PositiveFloat = math.pi
    """Features become angles from 0 to this."""
    ring: bool = False
    """Whether a fixed ring of CX gates follows the encoding. No size counts it."""
    test: PositiveFloat | None = None
    """Test rows, as a share or a number; by default the data set's own, or else a quarter."""
    validation: NonNegativeFloat = 0.25
    """Validation rows, as a share of the rest (up to 5,000) or a number. 0 scores on training."""
    folds: int | None = Field(None, ge=2)
    """Cross-validate over this many folds instead. Each trains angles of its own."""
    split_seed: NonNegativeInt | None = None
    """Decides the splits; by default the run's seed."""
    loss: Literal["cross_entropy", "squared", "absolute"] = "cross_entropy"
    """What training minimises."""
    balanced: bool = False
    """Whether batches and the score weigh all classes equally, however rare."""
