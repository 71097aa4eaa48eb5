"""The settings of `tabulate`."""

from pydantic import Field, NonNegativeInt, field_validator

from qas_bench.config.options import Options


class TableOptions(Options):
    """The settings of `tabulate`, besides the space, the task and the training."""

    starts: int = Field(3, ge=1, le=100)
    """How often each circuit is trained, each time from other random angles."""
    checkpoints: list[NonNegativeInt] | None = None
    """The step counts below `train.steps` at which it is scored too. By default a ninth and a
    third of them, as `halving=3` needs."""
    devices: list[str] = Field(default_factory=list)
    """Calibrations, as `fake:NAME`, under whose noise the best start is scored too."""

    @field_validator("devices")
    @classmethod
    def _are_snapshots(cls, names: list[str]) -> list[str]:
        if not all(name.startswith("fake:") for name in names):
            raise ValueError("expected fake:NAME, since a real device's calibration changes")
        return names
