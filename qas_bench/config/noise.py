"""The `noise.*` settings."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from qas_bench.config.device import Shots
from qas_bench.config.options import Options

Chance = Annotated[float, Field(ge=0, le=1)]


class NoiseOptions(Options):
    """Noise under which trials are scored. Their angles are still trained without it."""

    shots: Shots | None = None
    """Estimate every output from this many shots, instead of computing it."""
    depolarising: Chance = 0.0
    """Grant et al.'s λ: the chance that all qubits are fully mixed after a gate."""
    one_qubit: Chance = 0.0
    """The chance that a one-qubit gate leaves its qubit fully mixed."""
    two_qubit: Chance = 0.0
    """The chance, for each CX that a larger gate needs, that it leaves its qubits fully mixed."""
    readout: Chance = 0.0
    """The chance that a measured bit is flipped, mid-circuit or at the end."""
    trajectories: int = Field(default=200, ge=1, le=10**6)
    """Random error histories to average where a circuit is too wide for a density matrix."""
    calibration: str | None = None
    """`fake:NAME`: that device's gates, wiring and calibrated errors; 1024 shots by default."""

    @property
    def active(self) -> bool:
        """Whether any noise is switched on."""
        return bool(self.shots or self.calibration or self._has_errors)

    @property
    def _has_errors(self) -> bool:
        return any((self.depolarising, self.one_qubit, self.two_qubit, self.readout))

    @field_validator("calibration")
    @classmethod
    def _is_a_snapshot(cls, name: str | None) -> str | None:
        if name is not None and not name.startswith("fake:"):
            raise ValueError("expected fake:NAME, the stored calibration of a device")
        return name

    @model_validator(mode="after")
    def _has_one_source_of_errors(self) -> Self:
        if self.calibration and self._has_errors:
            raise ValueError("calibration brings its own errors, and combines only with shots")
        return self
