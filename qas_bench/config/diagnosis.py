"""The settings of `diagnose`."""

from pydantic import Field

from qas_bench.config.options import Options


class DiagnoseOptions(Options):
    """The settings of `diagnose`, besides those of a search."""

    seconds: float = Field(default=45, gt=0, allow_inf_nan=False)
    """The most time to spend on training. A costly pair gets a smaller sample."""
