"""The name of a plugin class, and the installed entry points."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any, ClassVar


class Named:
    """A class that the command line can choose by its name."""

    name: ClassVar[str]
    """What the command line calls it; by default the class's name in snake case."""

    kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            words = "".join(f"_{c}" if c.isupper() else c for c in cls.__name__)
            cls.name = words.lstrip("_").lower()


@cache
def installed() -> Any:
    """The entry points of all installed packages, to `select` from."""
    return entry_points()
