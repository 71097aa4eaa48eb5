"""Progress on stderr: a bar on a terminal or in a notebook, and a few plain lines elsewhere."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext


@contextmanager
def progress_bar(
    done: float, total: float, unit: str, enabled: bool
) -> Iterator[Callable[[float, str], None]]:
    """Yields a function that takes the amount just done and a remark to show."""
    if not enabled:
        yield lambda amount, remark: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    columns = BarColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
    bar = Progress(*columns, console=console, redirect_stdout=False)
    row = bar.add_task(f"{done:.0f}/{total:.0f} {unit}", total=total, completed=int(done))

    def advance(amount: float, remark: str) -> None:
        nonlocal done
        tenths, done = 10 * done // total, done + amount
        status = f"{done:.0f}/{total:.0f} {unit}{remark}"
        if live:
            bar.update(row, completed=done, description=status)
        elif 10 * done // total > tenths:
            print(status, file=sys.stderr, flush=True)

    with bar if live else nullcontext():
        yield advance
