"""Piped into Python, so that, as in a notebook, its classes have no file to be imported from.

The current folder holds what `new` wrote, and the example package is installed.
"""

import faulthandler
import logging
import os
import signal
import sys

import qas_bench as qb
from qas_bench.runners.cluster import ray_session

FILES = [f"files/my_{kind}.py" for kind in ("strategy", "space", "task", "metric")]


class Process(qb.Metric):
    def measure(self, subject):
        return os.getpid()


class Signed(qb.Strategy):
    def propose(self, history, n, rng):
        return [qb.Proposal(self.space.draw(rng), memo=os.getpid()) for _ in range(n)]


settings = {
    "plugins": [*FILES, Process],
    "space": "my_space",
    "task": "my_task",
    "metrics": ["survival", "my_metric", "process"],
    "budget": 12,
    "train.steps": 2,
    "plots": False,
    "workers": 1,
}


def process_settings():
    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    variables = {name: value for name, value in os.environ.items() if not name.startswith("KMP_")}
    return variables, handlers, sys.excepthook, faulthandler.is_enabled()


before = process_settings()
with ray_session(None, 1):
    # A search sends tasks and metrics to its workers; a comparison sends everything.
    qb.search(**settings, strategy="annealing", out="search")
    qb.compare(**settings, strategy=["annealing", "my_strategy", Signed], seeds=1, out="compare")
assert process_settings() == before, "Ray's settings have leaked"
assert logging.getLogger("ray").level == logging.INFO
print(os.getpid())
