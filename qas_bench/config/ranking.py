"""The settings of a leaderboard."""

from pydantic import Field

from qas_bench.config.options import Options


class RankOptions(Options):
    """How runs are ranked."""

    target: float | None = None
    """The score whose cost is reported; by default random search's final one at each seed."""
    alpha: float = Field(default=0.05, ge=0.001, le=0.5)
    """The chance of any false difference in a ranking. Intervals have the level 1 - alpha."""
