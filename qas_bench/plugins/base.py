"""What all plugins have in common: a name and validated options."""

from typing import Any, ClassVar

from qas_bench.config import options as base


class Plugin:
    """A strategy, space, task or metric.

    Declare options as a nested pydantic model. A string under a field is its help text:

        class Options(Space.Options):
            layers: int = 2
            "How many layers a circuit has."

        options: Options
    """

    name: ClassVar[str]
    """What the command line calls it; by default the class's name in snake case."""

    kind: ClassVar[str]

    class Options(base.Options):
        pass

    options: Options

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            words = "".join(f"_{c}" if c.isupper() else c for c in cls.__name__)
            cls.name = words.lstrip("_").lower()

    def __init__(self, /, **options: Any) -> None:
        self.options = base.validated(self.Options, options, prefix=self.kind)
        self.setup()

    def setup(self) -> None:
        """Prepare for work. Raise `InputError` on bad input and `Unsuitable` to decline."""
