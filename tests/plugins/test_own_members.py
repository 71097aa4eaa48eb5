"""Plugins whose constructors, options or names could clash with the core's."""

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.loop.setup import check, prepare
from qas_bench.plugins.task import task_without_data
from qas_bench.templates.engine import TemplateEngine
from toys import Blobs, Climb, Rotations

QUICK = {"strategy": "random", "budget": 2, "runner": "local", "out": False, "train.steps": 1}


def test_a_space_with_its_own_constructor_knows_the_task_at_once():
    class Early(Rotations):
        def __init__(self, qubits, reads):
            self.known = self.features, self.coupling
            super().__init__(qubits, reads)

        def particles(self):
            return "a method of its own"

    line = qb.Coupling.of("line", 3)
    space = Early.for_task(Blobs(), line)
    assert space.known == (3, line)
    assert space.particles() == "a method of its own"


@pytest.mark.parametrize("own_constructor", [False, True])
def test_a_task_without_its_data_says_why_it_lacks_an_attribute(own_constructor):
    class Own(Blobs):
        def __init__(self, seed):
            super().__init__(seed)

    kind = Own if own_constructor else Blobs
    task = task_without_data(kind, 3, {}, "its file is gone")
    assert (type(task), task.seed) == (kind, 3)
    with pytest.raises(qb.InputError, match="needs the task's data, but its file is gone"):
        task.objectives()
    with pytest.raises(AttributeError, match="has no attribute 'typo'"):
        _ = kind(3).typo


def test_a_space_called_fixed_is_not_silently_replaced_by_that_of_evaluate():
    class Fixed(Rotations):
        pass

    with pytest.raises(qb.InputError, match="'fixed' is taken twice"):
        qb.search(space=Fixed, task=Blobs, **QUICK)
    assert len(qb.search(space=Rotations, task=Blobs, plugins=[Fixed], **QUICK).trials) == 2
    assert "fixed" not in qb.available()["spaces"]


@pytest.mark.parametrize(("declared", "expected"), [(None, 8), ("max_qubits", 5)])
def test_only_an_option_that_the_task_declares_is_set_to_the_size_of_the_device(declared, expected):
    class Own(Blobs):
        max_qubits_option = declared

        class Options(Blobs.Options):
            max_qubits: int = 8

    assert check({"task": {"name": Own}}).config.task["max_qubits"] == 8
    on_device = check({"task": {"name": Own}, "backend": "fake:manila"})
    assert on_device.config.task["max_qubits"] == expected


def test_a_strategy_may_be_called_fixed():
    class Fixed(Climb):
        def propose(self, history, n, rng):
            return [qb.Proposal(self.space.draw(rng), memo="mine")]

    result = qb.search(**QUICK | {"strategy": Fixed}, space=Rotations, task=Blobs, starts=0)
    assert [trial.memo for trial in result.trials] == ["mine", "mine"]


@pytest.mark.parametrize("own", [lambda self: "a method", "text", 0.2, [(0, 1)]])
def test_plugins_may_have_members_of_their_own_under_the_names_of_hooks(own, tmp_path):
    hooks = ["notes", "named_angles", "sections", "prepare_draws", "former_defaults"]
    space = type("Own", (Rotations,), dict.fromkeys(hooks, own))
    task = type("Own", (Blobs,), {"test_split": np.arange(3), "former_defaults": own})
    settings = {"out": tmp_path, "budget": 1, "plots": isinstance(own, list)}
    qb.search(space=space, task=task, **QUICK | settings)
    summary = qb.load(tmp_path).summary
    assert (summary["notes"], summary.get("test_split")) == ([], None)


class Quadratic(qb.LossFunction):
    def gradients(self, angles):
        self.count(7)
        return 2 * angles

    def _value(self, angles, rows):
        return float(angles @ angles)

    def _value_and_gradient(self, angles, rows):
        return self._value(angles, rows), self.gradients(angles)


class OwnEngine(TemplateEngine):
    device_name = "lightning.qubit"
    gpus = (0, 1)

    def loss_function(self, circuit, objective):
        assert self.gpus == (0, 1)
        return Quadratic(objective)


def test_an_engine_keeps_its_own_members_and_a_strategy_gets_its_loss_function():
    assert not qb.search(space=Rotations, task=Blobs, engine=OwnEngine, **QUICK).best.device

    settings = {"space": {"name": Rotations}, "task": {"name": Blobs}, "engine": OwnEngine}
    problem = prepare(settings | {"strategy": {"name": Climb}}).problem
    loss = problem.loss_function(problem.build([["ry", 0]]))
    assert isinstance(loss, Quadratic)
    loss.gradients(np.ones(1))
    loss.charge(5)
    assert problem.evaluations == 12


def test_an_objective_may_set_is_expectation():
    (objective,) = Blobs().objectives()
    assert not objective.is_expectation
    objective.is_expectation = True
    assert objective.is_expectation


def test_the_second_objective_may_be_called_index():
    class Index(qb.Metric):
        def measure(self, subject):
            return 99

    result = qb.search(space=Rotations, task=Blobs, plugins=[Index], objective="index", **QUICK)
    assert result.pareto == [result.best]
