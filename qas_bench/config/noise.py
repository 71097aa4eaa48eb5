"""The `noise.*` settings."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, field_validator, model_validator

from qas_bench.config.device import DeviceOptions, Shots
from qas_bench.config.options import Options

Probability = Annotated[float, Field(ge=0, le=1)]
_DEFAULT_STEPS = 40


class NoiseOptions(Options):
    """Noise under which trials are scored and, with `train`, trained."""

    shots: Shots | None = None
    """Estimate every output from this many shots, instead of computing it."""
    depolarising: Probability = 0.0
    """Grant et al.'s λ: the probability that all qubits are fully mixed after a gate."""
    one_qubit: Probability = 0.0
    """The probability that a one-qubit gate leaves its qubit fully mixed."""
    two_qubit: Probability = 0.0
    """The probability that a larger gate leaves its qubits fully mixed, for each CX it needs."""
    readout: Probability = 0.0
    """The probability that a measured bit is flipped, mid-circuit or at the end."""
    trajectories: int = Field(default=200, ge=1, le=10**6)
    """Random error histories to average where a circuit is too wide for a density matrix."""
    calibration: str | None = None
    """A device's gates, wiring and calibrated errors, at 1024 shots by default: `fake:NAME`,
    `ibm:NAME`, or the `calibration.json` that a run on the latter has stored."""
    train: bool = False
    """Finish each training under the calibration's errors and for the shots. This also chooses
    the device's qubits by the loss, and gives the space the device's coupling."""
    steps: NonNegativeInt = _DEFAULT_STEPS
    """The steps of training under noise. They follow the noiseless `train.steps`."""
    simulator: Literal["auto", "aer"] = "auto"
    """What simulates a calibration. `auto` is our own simulator, and Aer for circuits that branch
    or run more than 10 qubits. `aer` leaves all to Qiskit's transpiler and Aer, which is slow."""

    @property
    def active(self) -> bool:
        """Whether any noise is switched on."""
        return bool(self.shots or self.calibration or self._has_errors)

    @property
    def shots_taken(self) -> int | None:
        """`shots`, or their default under a calibration."""
        return self.shots or (DeviceOptions().shots if self.calibration else None)

    @property
    def _has_errors(self) -> bool:
        return any((self.depolarising, self.one_qubit, self.two_qubit, self.readout))

    @field_validator("calibration")
    @classmethod
    def _names_a_device(cls, name: str | None) -> str | None:
        if name is None or (name.startswith(("fake:", "ibm:")) and not name.endswith(":")):
            return name
        if not name.endswith(".json"):
            raise ValueError("expected fake:NAME, ibm:NAME, or a run's calibration.json")
        return str(Path(name).expanduser().absolute())

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.calibration and self._has_errors:
            raise ValueError("calibration brings its own errors, and combines only with shots")
        if self.train and (self._has_errors or not self.active):
            raise ValueError("train=true trains under noise.calibration, noise.shots or both")
        if self.steps != _DEFAULT_STEPS and not self.train:
            raise ValueError("steps are taken only with noise.train=true")
        if self.simulator == "aer" and not (self.calibration or "").startswith("fake:"):
            raise ValueError("simulator=aer needs noise.calibration=fake:NAME")
        if self.simulator == "aer" and self.train:
            raise ValueError("simulator=aer has no gradients, so it rules out noise.train")
        return self
