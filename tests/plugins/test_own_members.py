"""Plugins whose constructors, options or names could clash with the core's."""

import pytest

import qas_bench as qb
from qas_bench.loop.setup import check
from qas_bench.plugins.task import task_without_data
from toys import Blobs, Rotations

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


def test_a_plugin_called_fixed_is_not_silently_replaced_by_that_of_evaluate():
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
