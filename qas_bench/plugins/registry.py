"""Finding plugins: by entry point, in a file, or given as a class."""

import hashlib
import inspect
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.metadata import EntryPoint
from pathlib import Path
from types import ModuleType
from typing import Any

from qas_bench.config.plugin import Named, installed
from qas_bench.errors import InputError, describe, unknown

KINDS = {
    "strategy": "strategies",
    "space": "spaces",
    "task": "tasks",
    "metric": "metrics",
    "engine": "engines",
}
"""Each kind of plugin, and its entry-point group after `qas_bench.`."""

Source = EntryPoint | type[Named]

_UNLISTED = {
    ("space", "fixed"): "qas_bench.plugins.fixed:FixedCircuit",
    ("strategy", "fixed"): "qas_bench.plugins.fixed:NoSearch",
}
"""The core's own plugins, by kind and name. `evaluate` uses them, and no list shows them."""

_FILES: dict[str, dict[str, str]] = {}
"""The `file` and `hash` of each plugin file that has been imported, by its module's name."""


class Registry:
    """The installed plugins and those of one run. None is imported until it is asked for.

    Attributes:
        files: The plugin files, by absolute path.
        broken: The error of each file that could not be imported.
        modules: The modules that workers may lack, because they were not found by entry point.
    """

    def __init__(self, extra: Iterable[Any] = ()) -> None:
        self.files: list[str] = []
        self.broken: dict[str, str] = {}
        self.modules: set[str] = set()
        self._sources: dict[str, dict[str, list[Source]]] = {kind: {} for kind in KINDS}
        for kind, group in KINDS.items():
            for point in installed().select(group=f"qas_bench.{group}"):
                self._sources[kind].setdefault(point.name, []).append(point)
        for item in extra:
            if isinstance(item, type):
                self.add(item)
            else:
                self._add_file(Path(str(item)).expanduser())

    def add(self, plugin: type) -> None:
        """Register a class under its name."""
        if not issubclass(plugin, Named) or not hasattr(plugin, "kind"):
            raise InputError(f"{plugin.__name__} is not a Strategy, Space, Task, Metric or Engine")
        sources = self._sources[plugin.kind].setdefault(plugin.name, [])
        if not any(_loads_as(source, plugin) for source in sources):
            sources.append(plugin)
            self.modules.add(plugin.__module__)
            self._load(plugin.kind, plugin.name, sources)

    def names(self, kind: str) -> list[str]:
        """The names of one kind, whether or not they can be imported."""
        return sorted(self._sources[kind])

    def is_taken(self, kind: str, name: str) -> bool:
        """Whether a plugin of that kind has that name, listed or not."""
        return bool(self._sources_of(kind, name))

    def uninstalled(self, kind: str) -> list[Any]:
        """The plugins of one kind that came from a file or were given as classes."""
        found = (source for sources in self._sources[kind].values() for source in sources)
        return [source for source in found if isinstance(source, type)]

    def get(self, kind: str, name: object) -> Any:
        """The class of that kind and name, or an `InputError` that says why there is none."""
        sources = self._sources_of(kind, name) if isinstance(name, str) else None
        if not sources:
            failures = "".join(f". {file} failed to import: {e}" for file, e in self.broken.items())
            raise InputError(f"{unknown(kind, name, self.names(kind))}{failures}")
        return self._load(kind, str(name), sources)

    def _sources_of(self, kind: str, name: str) -> list[Source]:
        sources = list(self._sources[kind].get(name, ()))
        # A user's strategy may take the name. A space may not: the name marks a run of `evaluate`.
        if (target := _UNLISTED.get((kind, name))) and (kind == "space" or not sources):
            sources.append(EntryPoint(name, target, f"qas_bench.{KINDS[kind]}"))
        return sources

    @staticmethod
    def _load(kind: str, name: str, sources: Sequence[Source]) -> Any:
        if len(sources) > 1:
            both = " and ".join(map(_origin, sources))
            raise InputError(f"the {kind} name {name!r} is taken twice: by {both}")
        try:
            plugin = sources[0].load() if isinstance(sources[0], EntryPoint) else sources[0]
        except (Exception, SystemExit) as error:
            raise InputError(f"the {kind} {name!r} failed to import: {describe(error)}") from error
        if getattr(plugin, "kind", None) != kind:
            raise InputError(f"{_origin(sources[0])} is not a {kind.title()}")
        if inspect.isabstract(plugin):
            missing = ", ".join(sorted(vars(plugin)["__abstractmethods__"]))
            raise InputError(f"the {kind} {name!r} does not define {missing}")
        return plugin

    def _add_file(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"the plugin file {path} does not exist")
        path = path.resolve()
        self.files.append(str(path))
        try:
            module, neighbours = _import_file(path, path.read_bytes())
        except (Exception, SystemExit) as error:
            self.broken[str(path)] = describe(error)
            return
        self.modules |= neighbours
        for name, value in vars(module).items():
            own = isinstance(value, type) and value.__module__ == module.__name__
            if own and issubclass(value, Named) and not name.startswith("_"):
                # An abstract class is a base for others, unless it was meant to be the plugin.
                if not inspect.isabstract(value):
                    self.add(value)
                elif hasattr(value, "kind") and not value.__subclasses__():
                    self._sources[value.kind].setdefault(value.name, []).append(value)


def plugin_files(plugins: Mapping[str, object]) -> dict[str, dict[str, str]]:
    """The `file` and `hash` of those of `plugins` that came from a plugin file."""
    modules = {role: type(plugin).__module__ for role, plugin in plugins.items()}
    return {role: _FILES[module] for role, module in modules.items() if module in _FILES}


def plugin_list(given: Any) -> list[Any]:
    """The value of `plugins=` as a list: it may be one item, several, or `a.py,b.py`."""
    if isinstance(given, str) and not Path(given).exists():
        return list(given.split(","))
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


@cache
def _import_file(path: Path, source: bytes) -> tuple[ModuleType, set[str]]:
    """The module of a plugin file, and the names of those that it imported from beside it."""
    # A name of its own keeps a user's metrics.py or random.py from shadowing anything.
    module = ModuleType(f"qas_plugin_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    place = len(sys.path)
    sys.path.append(str(path.parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    finally:
        sys.path.pop(sys.path.index(str(path.parent), place))
    neighbours = [
        file
        for file in sorted(path.parent.glob("*.py"))
        if getattr(sys.modules.get(file.stem), "__file__", None) == str(file)
    ]
    # Only the neighbours that the file names count: the calling program may have imported others.
    named = [
        file
        for file in neighbours
        if re.search(rb"(import|from) +%b\b" % re.escape(file.stem).encode(), source)
    ]
    text = b"".join([source, *map(Path.read_bytes, named)]).replace(b"\r\n", b"\n")
    _FILES[module.__name__] = {"file": str(path), "hash": hashlib.sha256(text).hexdigest()[:12]}
    return module, {file.stem for file in neighbours}


def _loads_as(source: Source, plugin: type) -> bool:
    """Whether `source` is the class `plugin`, judged without importing anything."""
    if not isinstance(source, EntryPoint):
        return source is plugin
    return getattr(sys.modules.get(source.module), source.attr, None) is plugin or (
        plugin.__module__.startswith(source.module) and source.attr == plugin.__name__
    )


def _origin(source: Source) -> str:
    if isinstance(source, EntryPoint):
        return f"{source.value} (package {source.dist.name if source.dist else 'qas-bench'})"
    home = getattr(sys.modules.get(source.__module__), "__file__", None) or source.__module__
    return f"{source.__qualname__} ({home})"
