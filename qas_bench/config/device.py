"""The `device.*` settings."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from qas_bench.config.options import Options

JOB_SHOTS = 10_000_000
"""The most shots that the service takes in one job, over all its circuits."""

SUPPRESSION = ("dynamical_decoupling", "twirling", "readout_mitigation")
"""The settings that act against a device's errors. All are off by default."""
ENERGY_METHODS = ("absorb_cliffords", "postselection", "extrapolation")
"""The settings of `hardware` that serve energies. All are on by default."""
MAX_TWIRLS = 32
_SHOTS_PER_TWIRL = 32

Shots = Annotated[int, Field(ge=1, le=JOB_SHOTS)]


class DeviceOptions(Options):
    """How a device is used."""

    shots: Shots = 1024
    """Shots for each input and each measurement basis."""
    max_shots: PositiveInt | None = None
    """The most shots that the run folder may ever send to the backend."""
    max_seconds: PositiveFloat | None = None
    """The most device seconds, which are what IBM bills, that the run folder may ever use on the
    backend. A real one needs this or `max_shots`."""
    dry_run: bool = False
    """Print the jobs, shots, depth and device seconds that the work takes, and send nothing."""
    layout: tuple[NonNegativeInt, ...] | None = None
    """The device's qubit for each of the circuit's. By default the transpiler chooses."""
    optimization_level: int = Field(default=2, ge=0, le=3)
    """The effort of Qiskit's transpiler."""
    dynamical_decoupling: bool | Literal["XX", "XpXm", "XY4"] = False
    """Fill the time in which qubits wait with this sequence of pulses. `true` means `XpXm`."""
    twirling: bool = False
    """Put random Pauli gates around two-qubit gates and measurements, so that coherent errors
    average out."""
    readout_mitigation: bool = False
    """Measure the readout errors too, and correct for them."""
    spsa_steps: NonNegativeInt = 0
    """Steps of SPSA on the device after training in simulation, each one job of two batches."""
    spsa_rate: PositiveFloat = 0.1
    """The size of the first of those steps, in radians."""
    retries: int = Field(default=5, ge=0, le=100)
    """How often a call to the service is repeated after a transient error."""
    account: str | None = None
    """The name of a saved Qiskit account, instead of the default one."""
    instance: str | None = None
    """The name or CRN of the instance that is billed, instead of the account's default."""

    @field_validator("layout")
    @classmethod
    def _has_no_repeats(cls, layout: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if layout is not None and (not layout or len(set(layout)) < len(layout)):
            raise ValueError("expected a list of distinct qubits")
        return layout

    @property
    def twirls(self) -> int:
        """How many random versions of each circuit share its shots; 0 without twirling."""
        if not (self.twirling or self.readout_mitigation):
            return 0
        return min(MAX_TWIRLS, math.ceil(self.shots / _SHOTS_PER_TWIRL))

    @property
    def shots_taken(self) -> int:
        """`shots`, rounded up so that every twirl has as many."""
        twirls = max(self.twirls, 1)
        return math.ceil(self.shots / twirls) * twirls

    def suppression(self) -> dict[str, Any]:
        """The error suppression settings that are switched on."""
        return {name: value for name in SUPPRESSION if (value := getattr(self, name))}

    def identity(self) -> dict[str, Any]:
        """The settings that decide results, which `resume` may not change."""
        free = {"max_shots", "max_seconds", "dry_run", "retries", "account", "instance"}
        return self.model_dump(mode="json", exclude=free)


class HardwareOptions(DeviceOptions):
    """The settings of `hardware`."""

    shots: Shots | Literal["auto"] = 1024  # type: ignore[assignment]
    """Shots for each input and each measurement basis. `auto` takes as many as `max_seconds` and
    `max_shots` allow. For an energy it divides them among the bases by their variance, and turns
    on `readout_mitigation`, `postselection` and `extrapolation`."""
    backend: str
    """`fake:NAME` simulates a stored calibration, and `ibm:NAME` is a real device."""
    top: PositiveInt = 1
    """How many of the search's best circuits to run."""
    rows: PositiveInt | None = None
    """Measure at most this many rows of each set: the test rows, the validation rows, and those
    that a linear readout is fitted on. The simulated figures are for the same rows."""
    seed: NonNegativeInt = 0
    """Another seed takes new shots. The same one is answered from those already taken."""
    absorb_cliffords: bool = True
    """Move a circuit's last Clifford gates into the Pauli sum that is measured, and run only the
    qubits that are left."""
    postselection: bool = True
    """With `shots=auto`, discard the shots of an energy that have the wrong number of electrons."""
    extrapolation: bool = True
    """With `shots=auto`, also measure an energy with amplified gate errors, and extrapolate to
    none. That about doubles the shot noise."""

    @model_validator(mode="after")
    def _suits_the_shots(self) -> Self:
        if not self.auto:
            for name in sorted(self.model_fields_set & {"postselection", "extrapolation"}):
                if getattr(self, name):
                    raise ValueError(f"{name}=true needs shots=auto")
        elif not self.caps():
            raise ValueError("shots=auto divides a cap, so it needs max_seconds= or max_shots=")
        elif self.spsa_steps:
            raise ValueError("spsa_steps= needs a number of shots, not shots=auto")
        return self

    @property
    def auto(self) -> bool:
        """Whether the shots follow from the caps."""
        return self.shots == "auto"

    @property
    def corrects_readout(self) -> bool:
        """`readout_mitigation` for an energy with `shots=auto`, where it is on unless it is set."""
        return self.readout_mitigation or "readout_mitigation" not in self.model_fields_set

    def caps(self) -> dict[str, float]:
        """Those of `max_seconds` and `max_shots` that are set."""
        return self.model_dump(include={"max_seconds", "max_shots"}, exclude_none=True)

    def for_device(self) -> DeviceOptions:
        """The settings that a device takes. With `shots=auto` its shots are yet to be chosen."""
        settings = self.model_dump(include=set(DeviceOptions.model_fields))
        return DeviceOptions.model_validate(settings | {"shots": 1 if self.auto else self.shots})
