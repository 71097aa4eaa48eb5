"""What strategies, spaces, tasks and metrics have in common: validated options."""

from typing import Any

from qas_bench.config import options as base
from qas_bench.config.plugin import Named


class Plugin(Named):
    """A strategy, space, task or metric.

    Declare options as a nested pydantic model. A string under a field is its help text:

        class Options(Space.Options):
            layers: int = 2
            "How many layers a circuit has."

        options: Options
    """

    class Options(base.Options):
        pass

    options: Options

    def __init__(self, /, **options: Any) -> None:
        self.options = base.validated(self.Options, options, prefix=self.kind)
        self.setup()

    def setup(self) -> None:
        """Prepare for work. Raise `InputError` on bad input and `Unsuitable` to decline."""
