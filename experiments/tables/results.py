"""Prints the figures of docs/results/tables.md as Markdown, and draws its pictures.

python experiments/tables/results.py
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import rankdata, spearmanr

import qas_bench as qb
from qas_bench.drawing.board import BoardPlotter
from qas_bench.drawing.style import COLOURS, FAINT, INK, styled
from qas_bench.plugins.registry import Registry
from qas_bench.ranking.anytime import best_at
from qas_bench.ranking.statistics import iqm
from qas_bench.tables.format import STANDARD_QUERIES, ScoreTable, read_table
from qas_bench.tables.quality import measure_quality, random_regret
from qas_bench.tables.queries import Queries
from qas_bench.tables.settings import prepare_again
from qas_bench.tables.shipped import shipped_tables

RESULTS = Path(__file__).parents[1] / "results/tables"
NEIGHBOURS = 2000
SAME_SPACE = [
    ("gates-digits", "gates-qft"),
    ("genes-digits", "genes-spins"),
    ("motifs-ising", "motifs-qft"),
]
Tables = Mapping[str, ScoreTable]


def spearman(first: Any, second: Any) -> float:
    """Spearman's correlation, with gaps that are only rounding taken as ties."""
    return float(spearmanr(np.round(first, 6), np.round(second, 6)).statistic)


def show(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for cells in (headings, ["---"] * len(headings), *rows):
        print("|", " | ".join(map(str, cells)), "|")
    print()


def neighbour_correlation(table: ScoreTable) -> float:
    """Between the values of a random circuit and of a mutation that changes it."""
    setup, queries = prepare_again(table.recipe, {}, table.path), Queries(table)
    rng = np.random.default_rng(0)
    rows = rng.integers(len(table.value), size=NEIGHBOURS)
    mutants = [setup.space.mutate(table.genotype(row), rng) for row in rows]
    others = np.array([queries.row(setup.space.build(mutant)) for mutant in mutants])
    changed = rows != others
    return float(np.corrcoef(table.value[rows[changed]], table.value[others[changed]])[0, 1])


def show_quality(tables: Tables) -> None:
    columns = []
    for table in tables.values():
        found = measure_quality(table)
        lead = found.best - found.median
        columns.append(
            {
                "Circuits": f"{found.circuits:,}",
                "Best; median": f"{found.best:.3f}; {found.median:.3f}",
                "Noise between starts": f"{found.noise:.4f}",
                "Tied with the best": f"{found.tied:.3%}",
                "Random regret, over the noise": f"{found.random_regret / found.noise:.1f}",
                "At 100, of best less median": f"{random_regret(table.value, 100) / lead:.0%}",
                "Spread; at equal size": f"{found.spread:.3f}; {found.spread_at_equal_size:.3f}",
                "Correlation of neighbours": f"{neighbour_correlation(table):.2f}",
            }
        )
    show(["", *tables], ([name, *(column[name] for column in columns)] for name in columns[0]))


def show_regrets(board: qb.Leaderboard, tables: Tables) -> None:
    marks = {"better": " ↑", "worse": " ↓"}
    cells = {
        (row["strategy"], row["task"]): f"{row['regret']:.3f}{marks.get(row['vs_random'], '')}"
        for row in board.rows
    }
    seeds = {row["strategy"]: row["seeds"] for row in board.rows}
    ranks = {name: f"{rank:.1f}" for name, rank in board.mean_ranks.items()}
    show(
        ["strategy", "seeds", "mean rank", *tables],
        (
            [f"`{name}`", seeds[name], ranks.get(name, "")]
            + [cells.get((name, table), "") for table in tables]
            for name in dict.fromkeys([*ranks, *seeds])
        ),
    )
    for row in board.rows:
        plain = row["strategy"].removesuffix("-halving")
        if plain != row["strategy"]:
            test = next(test for test in row["versus"] if test["strategy"] == plain)
            print(f"{row['task']}: {row['strategy']} against {plain}: {test['verdict']}")


def regret_curves(board: qb.Leaderboard) -> Figure:
    plotter, lines = BoardPlotter(board._boards), {}
    figure = Figure(figsize=(12, 7), layout="constrained")
    trainings = np.arange(8, STANDARD_QUERIES + 1)
    for axes, each in zip(figure.subplots(3, 2).T.flat, board._boards, strict=True):
        costs = each.first.budget * trainings / STANDARD_QUERIES
        for row in each.rows:
            colour, dashes, _ = plotter.style(each, row)
            typical = iqm(np.array([best_at(run, costs, each.floor) for run in row.runs]).T)
            width = 2.6 if row.strategy == "random" else 1.2
            look = {"color": colour, "ls": dashes, "lw": width}
            (lines[row.strategy],) = axes.plot(trainings, each.first.optimum - typical, **look)
        random = lines["random"].get_ydata()
        axes.set(title=each.first.labels.task, xlim=trainings[[0, -1]], ylim=(0, 1.1 * random[0]))
        axes.grid(axis="y")
    figure.supylabel("regret", size=9)
    for axes in figure.axes[-2:]:
        axes.set_xlabel("cost, in full trainings")
    names = sorted(lines)
    handles = [lines[name] for name in names]
    figure.legend(handles, names, loc="outside lower center", ncols=8, handlelength=4)
    return figure


def at_equal_size(table: ScoreTable, values: Any) -> Any:
    """The ranks of `values`, less their mean among circuits with equal gates, CX and parameters."""
    sizes = np.column_stack([table.arrays[name] for name in ("gates", "cx_count", "parameters")])
    _, group = np.unique(sizes, axis=0, return_inverse=True)
    ranks = rankdata(np.round(values, 6))
    return ranks - (np.bincount(group, ranks) / np.bincount(group))[group]


def metric_correlations(tables: Tables) -> Figure:
    """Each metric counts in the direction in which it is meant to be better, and sizes upwards."""
    sizes = ["gates", "parameters", "cx_count"]
    stored = [name for table in tables.values() for name in table.recipe.settings["metrics"]]
    names, registry = [*sizes, *dict.fromkeys(stored)], Registry()
    found = np.full((2, len(names), len(tables)), np.nan)
    for x, table in enumerate(tables.values()):
        for y, name in enumerate(names):
            if name in sizes:
                found[0, y, x] = spearman(table.arrays[name], table.value)
            elif (values := table.arrays.get(f"metric_{name}")) is not None:
                values = values if registry.get("metric", name).higher_is_better else -values
                found[0, y, x] = spearman(values, table.value)
                residuals = at_equal_size(table, values), at_equal_size(table, table.value)
                if residuals[0].any():
                    found[1, y, x] = np.corrcoef(*residuals)[0, 1]
    figure = Figure(figsize=(11, 4), layout="constrained")
    titles = "Rank correlation with the trained score", "The same among circuits of equal size"
    for axes, title, part in zip(figure.subplots(1, 2, sharey=True), titles, found, strict=True):
        axes.imshow(part, cmap="RdBu", vmin=-1.4, vmax=1.4, aspect="auto")
        for (y, x), value in np.ndenumerate(part):
            if not np.isnan(value):
                axes.text(x, y, f"{value:.2f}", ha="center", va="center")
        axes.set_xticks(range(len(tables)), [name.replace("-", "\n") for name in tables])
        axes.set_yticks(range(len(names)), names)
        axes.set(title=title, frame_on=False)
        axes.tick_params(length=0)
    return figure


def show_short_trainings(tables: Tables) -> None:
    """One start's score at each checkpoint against the final mean of the other starts."""
    cells = []
    for table in tables.values():
        scores = table.arrays["score"]
        others = scores[:, 1:, -1].mean(axis=1)
        top = others >= np.quantile(others, 0.9)
        cells.append(
            [
                f"{spearman(short, others):.2f}; {spearman(short[top], others[top]):.2f}"
                for short in scores[:, 0].T
            ]
        )
    show(["steps", *tables], zip(["a ninth", "a third", "all"], *cells, strict=True))


def noise_scatter(tables: Tables) -> Figure:
    noisy = {name: table for name, table in tables.items() if table.recipe.devices}
    figure, rows = Figure(figsize=(12, 3.3), layout="constrained"), []
    panels = iter(figure.subplots(1, sum(len(table.recipe.devices) for table in noisy.values())))
    for name, table in noisy.items():
        ideal, cx = table.arrays["score"][:, :, -1].max(axis=1), table.arrays["cx_count"]
        for device, scores in zip(
            table.recipe.devices, table.arrays["device_score"].T, strict=True
        ):
            # Of circuits that tie without noise, take the one that does best with it.
            best = np.where(ideal >= ideal.max() - 1e-5, scores, -np.inf).argmax()
            winner, place = scores.argmax(), 1 + int((scores > scores[best]).sum())
            counts, loss = f"{cx[best]}; {cx[winner]}", f"{scores[winner] - scores[best]:.3f}"
            rows.append(
                [name, device, f"{spearman(ideal, scores):.2f}", f"{place:,}", loss, counts]
            )
            axes, shown = next(panels), ideal >= np.median(ideal)
            dots = axes.scatter(ideal[shown], scores[shown], c=cx[shown], s=3, lw=0, cmap="viridis")
            axes.plot(ideal[best], scores[best], "o", mfc="none", mec=INK, ms=9)
            axes.plot(ideal[winner], scores[winner], "*", color=COLOURS[1], ms=9)
            axes.set(title=f"{name} on {device}", xlabel="score without noise")
        figure.colorbar(dots, ax=axes, label="CX")
    figure.supylabel("score under the calibration", size=9)
    show(["table", "device", "Spearman", "place", "loss", "CX"], rows)
    return figure


def show_transfer(tables: Tables) -> None:
    for first, second in SAME_SPACE:
        one, other = tables[first], tables[second]
        # Not by key, which also tells apart the numbers of qubits that the tasks read.
        genotypes = one.arrays["genotype"], other.arrays["genotype"]
        _, mine, theirs = np.intersect1d(*genotypes, return_indices=True)
        here, first_of = np.unique(one.arrays["row"][mine], return_index=True)
        there = other.arrays["row"][theirs[first_of]]
        found = spearman(one.value[here], other.value[there])
        print(f"{first} and {second} share {len(here):,} circuits: Spearman {found:.2f}")


def scores_by_pair(rows: Iterable[Mapping[str, Any]]) -> list[dict[str, float]]:
    """For each pair, the validation score of each strategy."""
    pairs: dict[str, dict[str, float]] = {}
    for row in rows:
        pairs.setdefault(row["board"], {})[row["strategy"]] = row["score_iqm"]
    return list(pairs.values())


def mean_ranks(pairs: Iterable[Mapping[str, float]], strategies: Sequence[str]) -> Any:
    """The mean rank of each of `strategies` among them alone."""
    return np.mean([rankdata([-scores[name] for name in strategies]) for scores in pairs], axis=0)


def live_scatter(board: qb.Leaderboard) -> Figure:
    """The tables against the standard suite's open pairs, for the strategies that ran on all."""
    suite = qb.leaderboard(against="standard").rows
    open_pairs = scores_by_pair(row for row in suite if not row["task"].startswith("home-"))
    tables = scores_by_pair(board.rows)
    names = sorted(set.intersection(*map(set, [*tables, *open_pairs])))
    on_tables, on_suite = mean_ranks(tables, names), mean_ranks(open_pairs, names)
    test = spearmanr(on_tables, on_suite)
    print(f"{len(names)} strategies on {len(open_pairs)} open pairs:", end=" ")
    print(f"Spearman {test.statistic:.2f}, p = {test.pvalue:.2f}")
    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.add_subplot()
    axes.plot([1, len(names)], [1, len(names)], color=FAINT, lw=0.8)
    axes.plot(on_tables, on_suite, "o", color=COLOURS[0])
    for name, x, y in zip(names, on_tables, on_suite, strict=True):
        axes.annotate(name, (x, y), (4, 3), textcoords="offset points")
        print(f"  {name}: {x:.1f} on the tables, {y:.1f} live")
    axes.set(xlabel="mean rank on the tables", ylabel="mean rank on the standard suite")
    return figure


def main() -> None:
    tables = {name: read_table(path) for name, path in shipped_tables().items()}
    board = qb.leaderboard(against="tables")
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / "regret.csv").write_text(board.to_csv())
    show_quality(tables)
    show_regrets(board, tables)
    show_short_trainings(tables)
    show_transfer(tables)
    with styled():
        regret_curves(board).savefig(RESULTS / "regret.png", dpi=80)
        metric_correlations(tables).savefig(RESULTS / "metrics.png", dpi=80)
        noise_scatter(tables).savefig(RESULTS / "noise.png", dpi=80)
        live_scatter(board).savefig(RESULTS / "live.png", dpi=80)


if __name__ == "__main__":
    main()
