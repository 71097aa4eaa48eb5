"""The primitive through which data enter a circuit."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Literal

import qas_bench as qb
from qas_spaces.motifs.assembly import MAX_ANGLES, Assembly
from qas_spaces.motifs.composition import (
    MAX_FEATURES,
    Motif,
    call_text,
    require_distinct,
    require_integer,
)

MAX_WEIGHT = 1000


@dataclass(frozen=True, repr=False)
class Qupload(Motif):
    """Rotates the live qubits by the features of the input row.

    The features are dealt to the live qubits in turn, and each round takes the next axis. Those
    that meet on one qubit and axis add up in one angle. If there are fewer features than live
    qubits, they are dealt again.

    Attributes:
        axes: The axis of each round, such as `"y"` or `"yz"`.
        scale: The weight of a feature in its angle.
        features: How many features are taken, from where the previous upload ended: a number, one
            for `"each"` live qubit, or by default all. Or a list of the columns.
        offset: How many features are passed over first. The last is followed by the first.
        spread: Makes each weight trainable, as `scale + spread * θ`.
        mix: Whether every angle also takes the other features, each with weight `spread * θ`.
        bias: Whether every angle has a trained bias.
    """

    axes: str = "y"
    scale: float = 1.0
    _: KW_ONLY
    features: int | Literal["each"] | Sequence[int] | None = None
    offset: int = 0
    spread: float = 0.0
    mix: bool = False
    bias: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.axes, str) or not re.fullmatch("[xyz]{1,32}", self.axes):
            raise qb.InputError(f"axes must be letters of x, y and z, not {self.axes!r:.40}")
        object.__setattr__(self, "scale", _checked_weight("scale", self.scale))
        object.__setattr__(self, "spread", _checked_weight("spread", self.spread))
        if isinstance(self.features, list | tuple | range) and self.features:
            columns = require_distinct("features", self.features, MAX_FEATURES)
            object.__setattr__(self, "features", columns)
        elif self.features not in (None, "each"):
            require_integer("features", self.features, 1, MAX_FEATURES)
        require_integer("offset", self.offset, 0, MAX_FEATURES)
        for name, value in (("mix", self.mix), ("bias", self.bias)):
            if not isinstance(value, bool):
                raise qb.InputError(f"{name} must be True or False, not {value!r:.40}")
        if self.mix and not self.spread:
            raise qb.InputError("mix=True adds trained weights, so it needs a spread above 0")

    def __repr__(self) -> str:
        return call_text(self, always=("axes", "scale"))

    def _apply(self, assembly: Assembly) -> None:
        live = len(assembly.live)
        columns = self._columns(live, assembly.features, assembly.uploaded)
        assembly.place(self, _rotations(self, live, columns), [tuple(range(live))], share=False)
        assembly.uploaded += len(columns)

    def _columns(self, live: int, features: int, uploaded: int) -> tuple[int, ...]:
        """The columns that are taken from a row of `features`, in the order of the deal."""
        if not features:
            raise qb.InputError(
                "Qupload needs rows with features: call circuit(features=n), or use a task with "
                "task.encoding=circuit"
            )
        if isinstance(self.features, tuple):
            listed = self.features
            if max(listed) >= features:
                raise qb.InputError(f"Qupload takes column {max(listed)} of only {features}")
            return tuple([listed[(self.offset + i) % len(listed)] for i in range(len(listed))])
        wanted = live if self.features == "each" else self.features
        count = min(wanted, features) if isinstance(wanted, int) else features
        return tuple([(uploaded + self.offset + i) % features for i in range(count)])


@lru_cache(maxsize=1024)
def _rotations(upload: Qupload, qubits: int, columns: tuple[int, ...]) -> qb.Circuit:
    """The circuit of `upload` on this many live qubits, given the `columns` that it takes."""
    dealt: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for i in range(max(len(columns), qubits)):
        round_number, qubit = divmod(i, qubits)
        dealt[round_number % len(upload.axes), qubit].append(columns[i % len(columns)])
    if upload.mix and len(dealt) * len(columns) > MAX_ANGLES:
        raise qb.InputError(f"a motif may have {MAX_ANGLES:,} angles")
    builder = qb.CircuitBuilder(qubits)
    for (axis, qubit), own in dealt.items():
        terms: list[tuple[int, qb.Slot | float]] = []
        if upload.scale or not upload.spread:
            terms += [(column, upload.scale) for column in own]
        if upload.spread:
            for column in columns if upload.mix else own:
                (slot,) = builder.slots(1)
                terms.append((column, qb.Slot(slot.number, upload.spread)))
        features, weights = zip(*terms, strict=True)
        angle = qb.FeatureAngle(features, weights, builder.slots(1)[0] if upload.bias else 0.0)
        builder.add("r" + upload.axes[axis], qubit, angles=[angle])
    return builder.build()


def _checked_weight(name: str, value: object) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= MAX_WEIGHT:
        return float(value) + 0.0  # Turns -0.0, which has no text, into 0.0.
    raise qb.InputError(f"{name} must be a number from 0 to {MAX_WEIGHT}, not {value!r:.40}")
