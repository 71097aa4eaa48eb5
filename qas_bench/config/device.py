"""The `device.*` settings."""

from typing import Annotated, Any

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, field_validator

from qas_bench.config.options import Options

JOB_SHOTS = 10_000_000
"""The most shots that the service takes in one job, over all its circuits."""

Shots = Annotated[int, Field(ge=1, le=JOB_SHOTS)]


class DeviceOptions(Options):
    """How a device is used."""

    shots: Shots = 1024
    """Shots for each input and each measurement basis."""
    max_shots: PositiveInt | None = None
    """The most shots that the run folder may ever send to the backend. A real one needs it."""
    dry_run: bool = False
    """Print the jobs, shots and depth that would be sent, and send nothing."""
    layout: tuple[NonNegativeInt, ...] | None = None
    """The device's qubit for each of the circuit's. By default the transpiler chooses."""
    optimization_level: int = Field(default=2, ge=0, le=3)
    """The effort of Qiskit's transpiler."""
    spsa_steps: NonNegativeInt = 0
    """Steps of SPSA on the device after training in simulation, each one job of two batches."""
    spsa_rate: PositiveFloat = 0.1
    """The size of the first of those steps, in radians."""
    retries: int = Field(default=5, ge=0, le=100)
    """How often a call to the service is repeated after a transient error."""
    account: str | None = None
    """The name of a saved Qiskit account, instead of the default one."""

    @field_validator("layout")
    @classmethod
    def _has_no_repeats(cls, layout: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if layout is not None and (not layout or len(set(layout)) < len(layout)):
            raise ValueError("expected a list of distinct qubits")
        return layout

    def identity(self) -> dict[str, Any]:
        """The settings that decide results, which `resume` may not change."""
        return self.model_dump(mode="json", exclude={"max_shots", "dry_run", "retries", "account"})


class HardwareOptions(DeviceOptions):
    """The settings of `hardware`."""

    backend: str
    """`fake:NAME` simulates a stored calibration, and `ibm:NAME` is a real device."""
    top: PositiveInt = 1
    """How many of the search's best circuits to run."""
    seed: NonNegativeInt = 0
    """Another seed takes new shots. The same one is answered from those already taken."""
