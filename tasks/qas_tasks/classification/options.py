"""The options of every task on classical data."""

import math
from typing import Any, Literal, TypeAlias

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

import qas_bench as qb

Scaling: TypeAlias = Literal["standard", "minmax", "quantile", "auto", "none"]


class ClassifierOptions(qb.Task.Options):
    qubits: PositiveInt | None = None
    """By default as many as the features need, from 2 to 8. With `encoding=circuit`, up to 6 for a
    scaled readout and 9 for a linear one."""
    max_qubits: PositiveInt | None = None
    """The most qubits to take by default. A run sets it to what its device has."""
    features: PositiveInt | None = None
    """The most features to encode; by default one per qubit or amplitude, or 32 for `circuit`."""
    selection: Literal["pca", "tree"] = "pca"
    """How too many columns become `features`: principal components, or those that trees favour."""
    scaling: Scaling = "standard"
    """How columns are made comparable before the selection. `quantile` gives each a normal
    distribution, and `auto` takes that or `standard`, whichever suits the training rows."""
    whiten: float = Field(0.0, ge=0, le=1)
    """How far the features are decorrelated after the selection: 0 not at all, 1 wholly."""
    rescale: bool = True
    """Whether the selected features are then scaled to the range of the encoding."""
    encoding: Literal["qubit", "iqp", "amplitude", "circuit", "feature_map"] = "qubit"
    """How features become a state. `circuit` leaves that to a space such as `reuploading`, and
    `feature_map` to a circuit of your own, which gets features from 0 to 1."""
    constant_amplitude: bool = False
    """Whether signed or centred features get a constant amplitude beside them, without which x and
    -x are the same state. It is on by default with `encoding=amplitude`."""
    products: tuple[tuple[NonNegativeInt, ...], ...] = ()
    """For `feature_map`, further features: each is the product of the features listed."""
    rotation: Literal["ry", "rx"] = "ry"
    """The gate of the `qubit` encoding."""
    span: PositiveFloat = math.pi
    """Features become angles from 0 to this."""
    ring: bool = False
    """Whether a fixed ring of CX gates follows the encoding. No size counts it."""
    readout: Literal["outcome", "scaled", "linear"] = "outcome"
    """Class k is `outcome` k of a few qubits; `scaled` adds a trained scale and bias to that.
    With `linear`, a linear function of the probabilities of all outcomes decides."""
    test: NonNegativeFloat | None = None
    """Test rows, as a share or a number; by default the data set's own, or else a quarter."""
    validation: NonNegativeFloat = 0.25
    """Validation rows, as a share of the rest (up to 5,000) or a number. 0 scores on the
    training rows, which a linear readout leaves out one at a time."""
    folds: int | None = Field(None, ge=2)
    """Cross-validate over this many folds instead. Each trains angles of its own."""
    split_seed: NonNegativeInt | None = None
    """The seed of the splits; by default the run's seed."""
    loss: Literal["cross_entropy", "squared", "absolute"] = "cross_entropy"
    """What training minimises, if the readout is an outcome."""
    jitter: NonNegativeFloat = 0.0
    """Circuits learn classes from noisy copies of the rows, which lie this share of the way to a
    typical nearest row. It does not apply to a linear readout."""
    final_steps: NonNegativeInt | None = None
    """Further training steps for the winner, on the training and validation rows together; by
    default 8 with a linear readout, and otherwise none."""
    one_standard_error: bool = False
    """Whether the winner is the circuit of fewest CX within one standard error of the best."""
    balanced: bool = False
    """Whether batches and the score weigh all classes equally, however rare."""

    @model_validator(mode="before")
    @classmethod
    def _amplitude_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        if given.get("encoding") == "amplitude":
            return {"constant_amplitude": True, **given}
        return given
