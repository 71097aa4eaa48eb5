"""`grow` against itself with one part switched off."""

from tempfile import TemporaryDirectory

import qas_bench as qb
from qas_experiments.experiment import Experiment

WHOLE = "grow"


def run(experiment: Experiment) -> None:
    with TemporaryDirectory() as folder:
        qb.compare(**experiment.settings, **experiment.placement, out=folder, plots=False)
        board = qb.leaderboard(folder, focus=WHOLE)
    if board.failed:
        raise qb.SearchError(f"searches failed: {board.failed}")
    table = []
    for row in board.rows:
        low, high = row["score_ci"]
        line = {key: row[key] for key in ("task", "strategy", "score_iqm")}
        against = {other["strategy"]: other for other in row["versus"]}.get(WHOLE, {})
        tests = {
            key: against.get(key) for key in ("probability_of_improvement", "p_holm", "verdict")
        }
        table.append(line | {"low": low, "high": high} | tests)
    for label, rank in board.mean_ranks.items():
        experiment.record(f"{label}, mean rank", rank)
    experiment.table("ablation", table)
