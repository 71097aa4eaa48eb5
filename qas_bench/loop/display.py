"""A result's figures in words and as a table, for the terminal and for notebooks."""

from base64 import b64encode
from collections.abc import Mapping
from html import escape
from typing import Any

_SIZES = {"parameters": "parameters", "gates": "gates", "cx_count": "CX", "depth": "deep"}


def figure_rows(summary: Mapping[str, Any]) -> list[list[str]]:
    """The headings, then each figure of the winner, the smallest good circuit and the baselines."""
    parts = {"best circuit": summary["best"], "smallest": smaller_circuit(summary)}
    if baseline := summary.get("baseline"):
        parts |= {each["name"]: each for each in (baseline, *baseline.get("others", ()))}
    columns = {name: {"score": p["score"], **p["metrics"]} for name, p in parts.items() if p}
    return [["", *columns]] + [
        [name.replace("_", " "), *(format_number(name, c.get(name)) for c in columns.values())]
        for name in columns["best circuit"]
        if name not in {*_SIZES, "train_steps", "train_seconds"}
    ]


def smaller_circuit(summary: Mapping[str, Any]) -> dict[str, Any] | None:
    """The smallest circuit that is about as good as the winner, unless that is the winner."""
    smallest: dict[str, Any] | None = summary.get("smallest")
    same = smallest and smallest["circuit_hash"] == summary["best"]["circuit_hash"]
    return None if same else smallest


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


def as_html(title: str, summary: Mapping[str, Any], picture: bytes) -> str:
    """The figures under `title`, followed by the PNG `picture` of the winner."""
    rows = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for number, row in enumerate(figure_rows(summary))
        for tag in ["td" if number else "th"]
    )
    missed = summary.get("tolerance", {}).get("met") is False
    return (
        "<p><b>No circuit is within the tolerance.</b></p>"
        * missed
        + f"<p><b>{escape(title)}</b>: {summary['trials']} trials. "
        f"The winner: {sizes_in_words(summary['best']['metrics'])}.</p><table>{rows}</table>"
        f'<img alt="The winning circuit" src="data:image/png;base64,{b64encode(picture).decode()}">'
    )
