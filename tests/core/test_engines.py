"""Engines as plugins, and the cache of their kernels."""

import math

import pytest

import qas_bench as qb
from qas_bench.engines.jit import fingerprint
from qas_bench.engines.native import descent
from qas_bench.templates.engine import TemplateEngine
from qas_bench.testing import Nonconforming, check_engine

SMALL = {"strategy": "random", "space": "genes", "task": "iris", "budget": 2, "runner": "local"}


@pytest.mark.parametrize("engine", [*qb.available()["engines"], TemplateEngine])
def test_it_conforms(engine):
    check_engine(engine)


def test_the_kit_finds_wrong_outputs():
    class Mirrored(TemplateEngine):
        """Reads the outcomes backwards."""

        def measure(self, *arguments):
            return super().measure(*arguments)[:, ::-1]

    with pytest.raises(Nonconforming, match="outputs"):
        check_engine(Mirrored)


@pytest.mark.parametrize(("price", "used"), [(0, True), (1e30, False), (math.inf, False)])
def test_auto_takes_the_cheapest(price, used):
    calls = []

    class Mine(TemplateEngine):
        def cost(self, circuit, inputs, measurement):
            return price

        def measure(self, *arguments):
            calls.append(arguments)
            return super().measure(*arguments)

    mine = qb.search(plugins=[Mine], train={"steps": 1}, out=False, **SMALL)
    native = qb.search(engine="native", train={"steps": 1}, out=False, **SMALL)
    assert bool(calls) == used
    assert mine.best.score == pytest.approx(native.best.score, abs=1e-3)


def test_an_unknown_engine_is_refused():
    with pytest.raises(qb.InputError, match="Did you mean 'native'"):
        qb.search(engine="nativ", out=False, **SMALL)


@pytest.mark.parametrize("constant", ["LOG_FLOOR", "BETA1", "EPSILON"])
def test_the_kernels_are_compiled_again_when_a_constant_changes(constant, monkeypatch):
    before = fingerprint(descent.__name__)
    monkeypatch.setattr(descent, constant, 0.123)
    assert fingerprint(descent.__name__) != before
