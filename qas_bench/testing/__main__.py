"""Checks the plugins in some files with their default options."""

import argparse
import sys
from collections.abc import Callable, Sequence
from typing import Any

from qas_bench import testing
from qas_bench.errors import InputError
from qas_bench.plugins.registry import KINDS, Registry

CHECKS: dict[str, Callable[[Any], None]] = {
    "strategy": testing.check_strategy,
    "space": testing.check_space,
    "task": testing.check_task,
    "metric": testing.check_metric,
    "engine": testing.check_engine,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 if every plugin conforms, 1 if one does not, and 2 on bad input."""
    parser = argparse.ArgumentParser(prog="python -m qas_bench.testing", description=__doc__)
    parser.add_argument("files", nargs="+", metavar="FILE.py")
    try:
        plugins = _plugins(parser.parse_args(argv).files)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    failed = False
    for plugin in plugins:
        try:
            CHECKS[plugin.kind](plugin)
            print(f"ok      {plugin.kind} {plugin.name}")
        except testing.Nonconforming as error:
            print(f"FAILED  {plugin.kind} {plugin.name}: {error}")
            failed = True
        except InputError as error:
            advice = f"call check_{plugin.kind} with settings that suit it"
            print(f"UNTRIED {plugin.kind} {plugin.name}: {error}; {advice}")
            failed = True
    return int(failed)


def _plugins(files: Sequence[str]) -> list[Any]:
    installed, registry = Registry(), Registry(files)
    for file, problem in registry.broken.items():
        raise InputError(f"{file} failed to import: {problem}")
    plugins = [
        registry.get(kind, name)
        for kind in KINDS
        for name in registry.names(kind)
        if name not in installed.names(kind)
    ]
    if not plugins:
        raise InputError(
            f"there is no Strategy, Space, Task, Metric or Engine in {', '.join(files)}"
        )
    return plugins


if __name__ == "__main__":
    sys.exit(main())
