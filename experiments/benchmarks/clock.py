"""Timing, and choosing the parts of a benchmark from the command line."""

import argparse
import time
from collections.abc import Callable, Mapping

SECONDS_EACH = 1.0


def best_time(function: Callable[[], object]) -> float:
    """The least CPU time among as many calls as fit in a second, and at least two."""
    times: list[float] = []
    while sum(times) < SECONDS_EACH or len(times) < 2:
        started = time.process_time()
        function()
        times.append(time.process_time() - started)
    return min(times)


def run_parts(description: str | None, parts: Mapping[str, Callable[[], object]]) -> None:
    """Run the `parts` that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"by default all: {', '.join(parts)}")
    chosen = parser.parse_args().parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"no part is called {unknown.pop()}; choose from {', '.join(parts)}")
    for name in chosen or parts:
        parts[name]()
