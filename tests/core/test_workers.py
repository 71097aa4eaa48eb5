"""The default runner, and what a pool does when workers die. No test here starts Ray."""

import os
import pickle
import threading
from contextlib import closing, suppress
from queue import SimpleQueue

import pytest

import qas_bench as qb
from qas_bench.runners import dispatch
from qas_bench.runners.base import WorkQueue
from qas_bench.runners.dispatch import Dispatcher
from qas_bench.runners.pool import Pool, WorkerLost, Workers
from qas_bench.runners.worker import Results
from qas_bench.storage.files import write_json
from running import timeless, toy_search, wait_until


def where(item):
    return item, os.getpid()


class Mapping(qb.Strategy):
    def propose(self, history, n, rng):
        items, processes = zip(*self.problem.map(where, range(4)), strict=True)
        assert items == (0, 1, 2, 3)
        with pytest.raises(ZeroDivisionError):
            self.problem.map(lambda x: 1 / x, [1, 0])
        elsewhere = os.getpid() not in processes
        return [qb.Proposal(self.space.draw(rng), memo=elsewhere) for _ in range(n)]


def test_a_search_that_cannot_pay_for_workers_starts_none(monkeypatch):
    monkeypatch.setattr(dispatch, "START_SECONDS", 1e9)
    monkeypatch.setattr(Pool, "grow", None)
    result = toy_search(runner="auto", budget=12)
    assert result.summary["ran_on"]["runner"] == "local"


def test_workers_take_over_in_the_middle_and_the_trials_are_the_same(eager, monkeypatch):
    monkeypatch.setattr("qas_bench.runners.usable_cpus", lambda: 2)
    monkeypatch.setattr(dispatch, "MIN_CALL_SECONDS", 0)
    result = toy_search(strategy=Mapping, runner="auto", budget=20)
    assert result.summary["ran_on"] == {"runner": "processes", "workers": 2, "advice": None}
    assert result.trials[-1].memo is True
    alone = toy_search(strategy=Mapping, budget=20).trials
    assert alone[-1].memo is False
    assert [t.score for t in result.trials] == [t.score for t in alone]


def test_more_workers_than_a_round_has_trials_get_advice(caplog):
    settings = {"strategy": {"name": "climb", "batch": 1}, "budget": 12}
    result = toy_search(**settings, runner="auto", workers=2)
    assert "only 1 of 2 workers busy; parallel=4" in result.summary["ran_on"]["advice"]
    assert "parallel=4" in caplog.text
    assert timeless(result.trials) == timeless(toy_search(**settings).trials)


def test_grow_screens_on_workers_with_the_same_trials_and_the_same_bill(monkeypatch):
    sent = []
    monkeypatch.setattr(dispatch, "MIN_CALL_SECONDS", 0)
    monkeypatch.setattr(dispatch.clock, "advance", sent.append)
    settings = {"strategy": "grow", "space": "gates", "budget": 30, "parallel": 6}
    expected = timeless(toy_search(**settings).trials)
    assert timeless(toy_search(**settings, runner="auto", workers=1).trials) == expected
    assert sum(trial.strategy_gates for trial in expected) > 0
    assert min(sent) > 0, "a worker must have answered every time"


class OneItem(WorkQueue):
    worker = abs

    def __init__(self):
        self.items, self.ending = [(0, -1)], None

    @property
    def done(self):
        return self.ending is not None

    def take(self, wanted):
        items, self.items = self.items, []
        return items

    def give(self, number, result):
        self.ending = result

    def lose(self, number, reason):
        self.ending = reason


class Scripted(Workers):
    """Each worker in turn is `well`, dies when it gets work (`crash`), or is already `dead`."""

    runner = "processes"

    def __init__(self, fates):
        self.fates, self.lock = list(fates), threading.Lock()

    def start(self, assignment):
        with self.lock:
            return ScriptedConnection(self.fates.pop(0) if self.fates else "well")

    def close(self):
        pass


class ScriptedConnection:
    def __init__(self, fate):
        self.fate, self.replies = fate, SimpleQueue()
        self.replies.put(Results([], 0))

    def send(self, message):
        items = pickle.loads(message).items
        if self.fate == "dead" or (items and self.fate != "well"):
            raise WorkerLost(blameless=self.fate == "evicted")
        self.replies.put(Results([abs(item) for _, item in items], 1))

    def receive(self):
        return pickle.dumps(self.replies.get())


@pytest.mark.parametrize(
    ("fates", "ending"),
    [
        (["crash"], 1),
        (["crash", "dead", "dead"], 1),  # A lost node, with one busy and two idle workers.
        (["evicted", "evicted", "evicted"], 1),
        (["crash", "dead", "crash"], "its worker process crashed or hung, twice"),
    ],
)
def test_an_item_is_given_up_only_if_it_ends_two_live_workers(fates, ending):
    queue = OneItem()
    with closing(Pool(Scripted(fates), queue)) as pool:
        Dispatcher(queue, pool, 1, at_once=True).run()
    assert queue.ending == ending


@pytest.fixture
def eager(monkeypatch):
    """Workers are started after the first piece of work here, and are waited for."""
    grow = Pool.grow

    def grow_and_wait(pool, size):
        grow(pool, size)
        wait_until(lambda: pool.ready == pool.size or pool.error, "the workers")

    monkeypatch.setattr(Pool, "grow", grow_and_wait)
    monkeypatch.setattr(dispatch, "SENDING_SECONDS", -10)


class Rounds(WorkQueue):
    """Rounds of the given sizes, each of which waits for the one before."""

    worker = abs

    def __init__(self, *sizes):
        self.sizes, self.open = list(sizes), set()

    @property
    def done(self):
        return not self.sizes and not self.open

    def take(self, wanted):
        if self.open or not self.sizes:
            return []
        self.open = set(range(self.sizes.pop(0)))
        return [(number, -1) for number in sorted(self.open)]

    def give(self, number, result):
        self.open.remove(number)

    lose = give


def test_the_pool_grows_when_later_rounds_are_larger(eager):
    queue = Rounds(3, 9)
    with closing(Pool(Scripted([]), queue)) as pool:
        assert Dispatcher(queue, pool, 8, at_once=False).run().workers == 8


class LongItems(Rounds):
    """The item that runs in the driver goes on until the others have been done elsewhere."""

    streams = True

    def worker(self, item, report):
        with suppress(Exception):  # As a comparison's worker does.
            wait_until(lambda: report("a trial") or self.open == {0}, "the others", seconds=20)
            self.overlapped = True


def test_workers_do_not_wait_for_a_long_item_that_began_in_the_driver(eager):
    queue = LongItems(4)
    with closing(Pool(Scripted([]), queue)) as pool:
        Dispatcher(queue, pool, 2, at_once=False).run()
    assert queue.overlapped


def test_a_failure_to_store_a_workers_result_is_not_taken_for_that_of_the_drivers_item(eager):
    def give(number, result):
        raise OSError(f"no room for item {number}")

    queue = LongItems(2)
    queue.give = give
    with closing(Pool(Scripted([]), queue)) as pool, pytest.raises(OSError, match="item 1"):
        Dispatcher(queue, pool, 2, at_once=False).run()


def test_gpus_are_refused_where_none_would_be_used():
    with pytest.raises(qb.InputError, match="needs an engine for CUDA"):
        toy_search(gpus=1)


def test_resuming_a_finished_run_keeps_where_it_ran(tmp_path):
    on_ray = {"runner": "ray", "workers": 8, "advice": None}
    summary = toy_search(budget=2, out=tmp_path).summary
    write_json(tmp_path / "result.json", summary | {"ran_on": on_ray})
    assert qb.resume(tmp_path).summary["ran_on"] == on_ray
    assert qb.resume(tmp_path, budget=3).summary["ran_on"]["runner"] == "local"
