"""The control of the tables: with the scores shuffled among the circuits, nothing is to be learnt.

python experiments/tables/shuffled.py TABLE SEEDS

Each seed has a shuffle of its own, so that no strategy gains by where good scores happen to lie.
"""

import sys
from dataclasses import replace

import numpy as np

from qas_bench.comparison.lookup import TableSearches
from qas_bench.comparison.on_tables import plan_on_tables
from qas_bench.comparison.work import WorkItem
from qas_bench.plugins.registry import Registry
from qas_bench.ranking.statistics import iqm, paired_tests
from qas_bench.tables.format import read_table
from qas_bench.tables.queries import Queries
from qas_bench.tables.shipped import table_path


def main(name: str, seeds: str) -> None:
    registry, table = Registry(), read_table(table_path(name))
    settings = {"strategy": {"name": registry.names("strategy")}, "pairs": [name]}
    pairings = plan_on_tables(settings, registry, [])[1].pairings
    scores: dict[str, dict[int, float]] = {pairing.labels.strategy: {} for pairing in pairings}
    for seed in range(int(seeds)):
        order = np.random.default_rng(seed).permutation(len(table.value))
        moved = {array: table.arrays[array][order] for array in ("score", "loss")}
        queries = Queries(replace(table, arrays={**table.arrays, **moved}))
        for pairing in pairings:
            run = TableSearches(pairing, queries).run(WorkItem(0, seed), None)
            scores[pairing.labels.strategy][seed] = run.score

    random = list(scores).index("random")
    tests = paired_tests(list(scores.values()), alpha=0.05, focused=[random])
    print("strategy,regret,p_value,vs_random")
    for place, (strategy, by_seed) in enumerate(scores.items()):
        test = tests.get((place, random))
        verdict = f"{test.p_value:.3f},{test.verdict}" if test else ","
        print(f"{strategy},{table.optimum - iqm(list(by_seed.values())):.4f},{verdict}")


if __name__ == "__main__":
    main(*sys.argv[1:])
