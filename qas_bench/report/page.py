"""The HTML report of a leaderboard. It holds no script and refers to nothing outside itself."""

import io
from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from matplotlib.figure import Figure

import qas_bench
from qas_bench.circuits.circuit import Circuit
from qas_bench.drawing.board import BoardPlotter
from qas_bench.drawing.style import styled
from qas_bench.errors import InputError
from qas_bench.ranking import findings
from qas_bench.ranking.boards import Board
from qas_bench.ranking.mean_ranks import Ranks
from qas_bench.ranking.runs import Winner
from qas_bench.report.formats import Remarks
from qas_bench.report.tables import board_table, random_search_table, ranks_table, score_format
from qas_bench.storage.comparison import slug
from qas_bench.storage.files import write_atomically, writing

MAX_DRAWINGS = 8
"""Circuits drawn for a board, the best rows first. Each takes about a second."""
MAX_DRAWN_WIRES = 32


def write_report(
    path: Path, boards: Sequence[Board], ranks: Ranks, remarks: Remarks, commands: Sequence[str]
) -> None:
    """Write the page to `path`, and each figure as PDF into the folder `<its name>-figures`."""
    if path.suffix not in (".html", ".htm"):
        raise InputError(f"the report's name must end in .html, which {path} does not")
    folder = path.with_name(f"{path.stem}-figures")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    plotter = BoardPlotter(boards)
    with styled():
        sections = [_section(board, plotter, folder) for board in boards]
    page = _template("page.html").render(
        sections=sections,
        ranks=ranks_table(ranks) if ranks.by_strategy else None,
        against_random=random_search_table(boards),
        remarks=remarks,
        commands=commands,
        searches=sum(len(board.runs) for board in boards),
        strategies=len({row.strategy for board in boards for row in board.rows}),
        alpha=boards[0].alpha,
        figures=folder.name,
        version=qas_bench.__version__,
    )
    write_atomically(path, page.encode(errors="replace"))


def notebook_view(boards: Sequence[Board], ranks: Ranks, remarks: Remarks) -> str:
    """The tables, the remarks and each board's anytime curves, as HTML without a style sheet."""
    plotter = BoardPlotter(boards)
    with styled():
        sections = [
            (board_table(board), list(map(_svg, plotter.figures(board, "anytime").values())))
            for board in boards
        ]
    if ranks.by_strategy:
        sections.append((ranks_table(ranks), []))
    return _template("notebook.html").render(sections=sections, remarks=remarks)


def _template(name: str) -> Template:
    return Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template(name)


def _section(board: Board, plotter: BoardPlotter, folder: Path) -> dict[str, Any]:
    """The values that the template needs for one board. Its figures are written to `folder`."""
    stem = slug(board.title)
    winners = []
    for place, row in enumerate(board.rows):
        winner = row.best.winner
        drawing = _drawing(winner) if winner and place < MAX_DRAWINGS else None
        file = folder / f"{stem}-circuit-{slug(board.name(row))}.pdf"
        winners.append(
            {
                "name": board.name(row),
                "run": row.best,
                "score": score_format(board)(row.best.score_of_winner),
                "image": drawing and _embedded(drawing, file),
            }
        )
    return {
        "table": board_table(board),
        "verdict": findings.verdict(board),
        "baseline": findings.winning_baseline(board),
        "scored_on": board.first.scored_on,
        "colours": [plotter.style(board, row)[0] for row in board.rows],
        "images": {
            name: _embedded(figure, folder / f"{stem}-{name}.pdf")
            for name, figure in plotter.figures(board).items()
        },
        "winners": winners,
        "conditions": board.first.settings.conditions,
    }


def _drawing(winner: Winner) -> Figure | None:
    """The winner's circuit, unless it is too wide to be read or its angles do not fit it."""
    from qas_bench.circuits.drawing import draw_circuit

    try:
        circuit = Circuit.from_json(winner.circuit)
    except InputError:
        return None
    if circuit.width > MAX_DRAWN_WIRES or circuit.parameters != len(winner.angles):
        return None
    return draw_circuit(circuit, np.array(winner.angles))


def _embedded(figure: Figure, path: Path) -> str:
    """Write `figure` to `path` as PDF, and return it as a `data:` address of SVG."""
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf", bbox_inches="tight", metadata={"CreationDate": None})
    write_atomically(path, pdf.getvalue())
    figure.set_layout_engine("none")
    return _svg(figure)


def _svg(figure: Figure) -> str:
    """`figure` as a `data:` address of SVG."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", bbox_inches="tight", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{b64encode(svg.getvalue()).decode()}"
