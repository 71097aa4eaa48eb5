"""The base class of strategies, spaces, tasks and metrics, which validates their options."""

from collections.abc import Mapping
from typing import Any, ClassVar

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

    former_defaults: ClassVar[Mapping[str, Any]] = {}
    """The value that an option has in stored runs which lack it, where that is not its default.
    List a new option here if its default changes what the plugin does."""

    def __init__(self, /, **options: Any) -> None:
        self.options = base.validated(self.Options, options, prefix=self.kind)
        if self._runs_setup():
            self.setup()

    def setup(self) -> None:
        """Prepare for work. Raise `InputError` on bad input and `Unsuitable` to decline."""

    def _runs_setup(self) -> bool:
        """Whether the constructor calls `setup`. Only a task without its data skips it."""
        return True


def former_defaults_of(plugin: Plugin | type[Plugin]) -> Mapping[str, Any]:
    """The plugin's `former_defaults`, unless it uses that name for something else."""
    declared: object = plugin.former_defaults
    return declared if isinstance(declared, Mapping) else {}
