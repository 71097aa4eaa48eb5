"""Progress on stderr: a bar on a terminal or in a notebook, and a few plain lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from html import escape
from importlib import import_module

Show = Callable[[float, str], None]
"""Shows the share that is done, and the status in words."""

_MIN_SECONDS_BETWEEN_UPDATES = 0.2
"""A notebook's bar is redrawn no more often than this."""


@contextmanager
def progress_bar(
    done: float, total: float, unit: str, enabled: bool
) -> Iterator[Callable[[float, str], None]]:
    """Yields a function that takes the amount just done and a remark to show."""
    if not enabled:
        yield lambda amount, remark: None
        return
    with _display(done / total, f"{done:.0f}/{total:.0f} {unit}") as show:

        def advance(amount: float, remark: str) -> None:
            nonlocal done
            done += amount
            show(done / total, f"{done:.0f}/{total:.0f} {unit}{remark}")

        yield advance


def _display(share: float, status: str) -> AbstractContextManager[Show]:
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_jupyter:
        return _in_notebook(share, status)
    return _on_terminal(share, status) if console.is_terminal else _as_lines(share)


@contextmanager
def _on_terminal(share: float, status: str) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        row = bar.add_task(status, total=100, completed=int(100 * share))
        yield lambda share, status: bar.update(row, completed=100 * share, description=status)


@contextmanager
def _in_notebook(share: float, status: str) -> Iterator[Show]:
    """A plain HTML bar, since rich's needs ipywidgets."""
    ipython = import_module("IPython.display")
    latest, shown_at = (share, status), 0.0

    def html() -> object:
        return ipython.HTML(f'<progress value="{latest[0]:.3f}"></progress> {escape(latest[1])}')

    def show(share: float, status: str) -> None:
        nonlocal latest, shown_at
        latest = share, status
        if time.monotonic() - shown_at > _MIN_SECONDS_BETWEEN_UPDATES:
            output.update(html())
            shown_at = time.monotonic()

    output = ipython.display(html(), display_id=True)
    try:
        yield show
    finally:
        output.update(html())


@contextmanager
def _as_lines(share: float) -> Iterator[Show]:
    tenths = int(10 * share + 1e-9)

    def show(share: float, status: str) -> None:
        nonlocal tenths
        if (now := int(10 * share + 1e-9)) > tenths:
            print(status, file=sys.stderr, flush=True)
        tenths = now

    yield show
