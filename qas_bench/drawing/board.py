"""The figures of one ranking of a leaderboard."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import product
from operator import itemgetter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from qas_bench.config.controls import RANDOM_SEARCH
from qas_bench.drawing.style import COLOURS, FAINT, INK, draw_references, escaped
from qas_bench.plugins.pareto import pareto_front
from qas_bench.ranking.anytime import best_at
from qas_bench.ranking.boards import Board
from qas_bench.ranking.criteria import SCORE, WITHIN_TOLERANCE
from qas_bench.ranking.naming import printable
from qas_bench.ranking.rows import Ranking, Row
from qas_bench.ranking.statistics import iqm, iqm_interval
from qas_bench.types import Array

_PATTERNS = (("-", "o"), ("--", "s"), ("-.", "^"), (":", "D"))
_WIDTH, _HEIGHT = 5.6, 3.3
MAX_BANDS = 3
_LEAD = "lead over random search's final score"
MAX_NAME_LENGTH = 32


class BoardPlotter:
    """Draws boards. A row has one colour throughout, and random search is grey."""

    def __init__(self, boards: Iterable[Board]) -> None:
        names = {board.name(row) for board in boards for row in board.rows} - {RANDOM_SEARCH}
        styles = [(colour, *pattern) for pattern, colour in product(_PATTERNS, COLOURS)]
        self._styles = {name: styles[i % len(styles)] for i, name in enumerate(sorted(names))}

    def style(self, board: Board, row: Row) -> tuple[str, str, str]:
        """The colour, line style and marker of `row`."""
        return self._styles.get(board.name(row), (FAINT, "-", "o"))

    def scores(self, axes: Axes, board: Board, paired: bool = False, test: bool = False) -> None:
        """Each row's interquartile mean with its interval, above the score of each seed.

        If `paired`, a score counts from the one that random search ended with at its seed. If
        `test`, the winners' test metric is drawn instead.
        """
        ranking = board.primary if test else board.by_score
        label = escaped(_shortened(printable(ranking.criterion.name))) if test else "final score"
        for place, row in enumerate(board.rows):
            colour = self.style(board, row)[0]
            scores = np.array([ranking.criterion.value(run) for run in row.runs], dtype=float)
            scores -= _offsets(board, row, paired)
            ticks = np.unique(scores)
            axes.plot(ticks, [place + 0.27] * len(ticks), "|", color=colour, alpha=0.55, ms=5)
            interval = iqm_interval(scores, board.alpha)
            axes.plot(interval, [place] * 2, color=colour, lw=6, alpha=0.35, solid_capstyle="butt")
            axes.plot(iqm(scores), place, "o", color=colour, ms=6)
        axes.set_yticks(range(len(board.rows)), _names(board))
        axes.set(xlabel=_LEAD if paired else label, ylim=(len(board.rows) - 0.4, -0.6))
        axes.tick_params(axis="y", length=0)
        axes.locator_params(axis="x", nbins=5)
        axes.spines["left"].set_visible(False)
        axes.grid(axis="x")
        if paired:
            axes.axvline(0, color=FAINT, lw=0.9, zorder=1)
        elif _references(axes, board, ranking, vertical=True):
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0, ncols=2)

    def anytime(self, axes: Axes, board: Board, paired: bool = False) -> None:
        """The best score so far against the cost, with bands for the leaders and random search."""
        budget = board.first.budget
        costs = np.linspace(0, budget, 201)
        if board.first.unit == "trials":
            costs = np.unique(costs.round())
        lines, lows, highs = [], [], []
        for place, row in enumerate(board.rows):
            colour, dashes, _ = self.style(board, row)
            opening = min(budget, float(np.median([run.curve[0][0] for run in row.runs])))
            shown = costs[costs >= opening]
            curves = np.array([best_at(run, shown, board.floor) for run in row.runs]).T
            curves -= _offsets(board, row, paired)
            low = high = middle = iqm(curves)
            lines += axes.step(shown, middle, where="post", color=colour, ls=dashes, lw=1.6)
            if place < MAX_BANDS or row is board.random(row.space):
                low, high = iqm_interval(curves, board.alpha, resamples=400)
                axes.fill_between(shown, low, high, step="post", color=colour, alpha=0.1, lw=0)
            # The first few trials are far worse than the rest, and would flatten all that follows.
            lows += [middle[len(middle) // 8], low[-1]]
            highs.append(high[-1])
        if (span := max(highs) - min(lows)) > 1e-9:
            axes.set_ylim(min(lows) - 0.06 * span, max(highs) + 0.06 * span)
        axes.set(xlabel=f"cost in {board.first.unit}", xlim=(0, budget))
        axes.set_ylabel("lead so far" if paired else "best score so far")
        axes.locator_params(axis="x", nbins=4, integer=board.first.unit != "seconds")
        axes.grid(axis="y")
        references = [] if paired else _references(axes, board, board.by_score)
        _legend(axes, lines, _names(board), references)

    def pairwise(self, axes: Axes, board: Board) -> None:
        """The probability that a row beats a column, framed where the test tells them apart."""
        count = len(board.rows)
        shades = LinearSegmentedColormap.from_list("test", ["#e8a07a", "#f7f8fa", "#7db4dc"])
        for (y, row), (x, other) in product(enumerate(board.rows), repeat=2):
            if row is other:
                continue
            test = board.primary.tests(row)[other]
            probability = test.probability_of_improvement
            decided = test.verdict in ("better", "worse")
            text = f"{probability:.2f}"
            edge = INK if decided else "none"
            corner = x - 0.45, y - 0.44
            axes.add_patch(Rectangle(corner, 0.9, 0.88, fc=shades(probability), ec=edge, lw=1))
            axes.text(
                x,
                y,
                text.removeprefix("0") if count > 8 else text,
                ha="center",
                va="center_baseline",
                size=min(9, max(4, 90 / count)),
                weight="bold" if decided else "normal",
            )
        names = _names(board)
        heads = names
        if count * max(map(len, names)) > 45:
            heads = [str(number) for number in range(1, count + 1)]
            names = [f"{name}  {head}" for name, head in zip(names, heads, strict=True)]
        axes.xaxis.tick_top()
        axes.set_xticks(range(count), heads)
        axes.set_yticks(range(count), names)
        axes.set(xlim=(-0.5, count - 0.5), ylim=(count - 0.5, -0.5), frame_on=False)
        axes.tick_params(length=0)

    def sizes(self, axes: Axes, board: Board) -> None:
        """Each search's winner by score and CX count, and the Pareto front of them all."""
        dots, everyone = [], []
        for row in board.rows:
            colour, _, marker = self.style(board, row)
            points = [(run.metrics["cx_count"], run.score_of_winner) for run in row.runs]
            dots += axes.plot(*np.array(points).T, marker, color=colour, ms=4.5, alpha=0.7, mew=0)
            everyone += points
        front = np.array(pareto_front(everyone, cost=itemgetter(0), score=itemgetter(1))).T
        line = axes.step(*front, "o-", where="post", color=INK, lw=1, ms=8, mfc="none", mew=0.8)
        axes.set(xlabel="CX count", ylabel="the winner's score")
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
        axes.grid(axis="y")
        references = _references(axes, board, board.by_score)
        _legend(axes, [*dots, *line], [*_names(board), "Pareto front"], references)

    def figures(self, board: Board, only: str | None = None) -> dict[str, Figure]:
        """The figures that `board` has the data for, by name, or `only` one of them."""
        randoms = [board.random(space) for space in board.spaces]
        drawings: dict[str, Callable[[Axes, Board], None]] = {}
        if board.primary.criterion.name not in (SCORE, WITHIN_TOLERANCE):
            drawings["test"] = partial(self.scores, test=True)
        drawings["scores"] = self.scores
        if board.has_curves:
            drawings["anytime"] = self.anytime
        if board.has_curves and all(randoms) and len(board.rows) > len(randoms):
            drawings["paired-scores"] = partial(self.scores, paired=True)
            drawings["paired-anytime"] = partial(self.anytime, paired=True)
        if len(board.rows) > 1:
            drawings["pairwise"] = self.pairwise
        drawings["pareto"] = self.sizes

        height = max(_HEIGHT, 0.9 + 0.26 * len(board.rows))
        figures = {}
        for name, draw in drawings.items():
            if only in (None, name):
                figures[name] = Figure(figsize=(_WIDTH, height), layout="constrained")
                draw(figures[name].add_subplot(), board)
        return figures


def _offsets(board: Board, row: Row, paired: bool) -> Array:
    """What is subtracted from each score of `row`: if `paired`, that of random search."""
    return np.array(board.random_scores(row) if paired else 0)


def _references(axes: Axes, board: Board, ranking: Ranking, vertical: bool = False) -> list[Line2D]:
    """Draw lines at the baselines, the ceiling and the optimum, where `ranking` has them."""
    criterion = ranking.criterion
    baselines, bounds = [], []
    for baseline in board.baselines:
        if (value := criterion.value_of_reference(baseline)) is not None:
            name = "baseline" if baseline is board.baseline else _shortened(baseline.name)
            baselines.append((name, value))
    if board.ceiling and (value := criterion.value_of_reference(board.ceiling)) is not None:
        bounds.append(("ceiling", value))
    if board.first.optimum is not None and criterion.name == SCORE:
        bounds.append(("optimum", board.first.optimum))
    return draw_references(axes, baselines, bounds, vertical)


def _legend(
    axes: Axes, handles: Sequence[Any], names: Sequence[str], references: Sequence[Any]
) -> None:
    labels = [*names, *(line.get_label() for line in references)]
    fitting = max(1, 90 // (max(map(len, labels)) + 7))
    columns = math.ceil(len(labels) / math.ceil(len(labels) / fitting))
    axes.figure.legend([*handles, *references], labels, loc="outside lower center", ncols=columns)


def _names(board: Board) -> list[str]:
    return [escaped(_shortened(board.name(row))) for row in board.rows]


def _shortened(name: str) -> str:
    """`name`, with an ellipsis for its middle if it is too long."""
    half = MAX_NAME_LENGTH // 2
    return name if len(name) <= MAX_NAME_LENGTH else f"{name[: half - 1]}…{name[-half:]}"
