"""Runs pairs of the standard suite in this process, with CPU time in place of the wall clock.

python experiments/benchmarks/run_suite.py DIR PAIR,PAIR,... [key=value ...]

Each pair is an ordinary comparison in DIR/PAIR, so several processes can share the work.
"""

import gc
import sys
import time
from pathlib import Path

import qas_bench as qb
from qas_bench.config.overrides import parse_words
from qas_bench.config.yaml_text import read_yaml

SUITE = Path(__file__).parents[1] / "suite_standard.yaml"


def main(folder: str, labels: str, *words: str) -> None:
    time.perf_counter = time.process_time
    # Or a strategy would pay for collecting the garbage of the searches before it.
    gc.set_threshold(100_000)
    settings = read_yaml(SUITE) | {"runner": "local", "plots": False} | parse_words(words)
    pairs = {pair["label"]: pair for pair in settings.pop("pairs")}
    for label in labels.split(","):
        started = time.process_time()
        board = qb.compare(**settings, pairs=[pairs[label]], out=Path(folder) / label)
        print(
            board, f"{label}: {time.process_time() - started:.0f} CPU seconds", sep="\n", flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
