"""A result's figures in words and as a table, for the terminal and for notebooks."""

from base64 import b64encode
from collections.abc import Mapping
from html import escape

from qas_bench.storage.result import Summary

_SIZES = {"parameters": "parameters", "gates": "gates", "cx_count": "CX", "depth": "deep"}


def figure_rows(summary: Summary) -> list[list[str]]:
    """The headings, then each figure of the winner, the smallest good circuit and the baselines."""
    columns = {"best circuit": {"score": summary.best.score, **summary.best.metrics}}
    if smaller := summary.smaller:
        columns["smallest"] = {"score": smaller.score, **smaller.metrics}
    if summary.baseline:
        for baseline in (summary.baseline, *(summary.baseline.others or ())):
            columns[baseline.name] = {"score": baseline.score, **baseline.metrics}
    return [["", *columns]] + [
        [name.replace("_", " "), *(format_number(name, c.get(name)) for c in columns.values())]
        for name in columns["best circuit"]
        if name not in {*_SIZES, "train_steps", "train_seconds"}
    ]


def sizes_in_words(metrics: Mapping[str, float]) -> str:
    """A circuit's parameters, gates, CX and depth."""
    return ", ".join(f"{metrics[key]} {word}" for key, word in _SIZES.items())


def format_number(name: str, value: float | None) -> str:
    """The value of the metric `name`; nothing for None."""
    if value is None:
        return ""
    if "accuracy" in name:
        return f"{value:.1%}"
    return f"{value:.8g}" if abs(value) > 1 else f"{value:.5g}"


def as_html(summary: Summary, picture: bytes) -> str:
    """The figures under a title, followed by the PNG `picture` of the winner."""
    rows = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for number, row in enumerate(figure_rows(summary))
        for tag in ["td" if number else "th"]
    )
    warning = ""
    if summary.tolerance and not summary.tolerance.met:
        warning = "<p><b>No circuit is within the tolerance.</b></p>"
    return (
        f"{warning}<p><b>{escape(summary.title)}</b>: {summary.trials} trials. "
        f"The winner: {sizes_in_words(summary.best.metrics)}.</p><table>{rows}</table>"
        f'<img alt="The winning circuit" src="data:image/png;base64,{b64encode(picture).decode()}">'
    )
