"""The name of a plugin class, its optional hooks, and the installed entry points."""

import inspect
from collections.abc import Callable
from functools import cache
from importlib.metadata import entry_points
from typing import Any, ClassVar, TypeVar

T = TypeVar("T")


class Named:
    """A class that the command line can choose by its name."""

    name: ClassVar[str]
    """What the command line calls it; by default the class's name in snake case."""

    kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            words = "".join(f"_{c}" if c.isupper() else c for c in cls.__name__)
            cls.name = words.lstrip("_").lower()


def call_hook(hook: Callable[..., T], *arguments: Any, default: T) -> T:
    """Call a plugin's optional method, or return `default` if it cannot take the `arguments`.

    A plugin that is older than a hook may use the hook's name for something of its own.
    """
    try:
        inspect.signature(hook).bind(*arguments)
    except (TypeError, ValueError):
        return default
    return hook(*arguments)


@cache
def installed() -> Any:
    """The entry points of all installed packages, to `select` from."""
    return entry_points()
