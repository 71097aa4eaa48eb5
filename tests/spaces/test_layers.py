import numpy as np
import pytest

import qas_bench as qb
from qas_spaces.layers import Layers

CHAIN = {
    "space": {"name": "layers", "depth": 2},
    "task": {"name": "hamiltonian", "model": "ising", "qubits": 3},
    "limit": {"cx_count": 3},
    "runner": "local",
    "out": False,
}


def test_it_counts_an_axis_for_each_rotation_and_a_switch_for_each_link():
    assert Layers(2, depth=2, rotations=["ry", "rz"]).size() == 2**6 * 2**2


def test_the_gates_of_a_drawn_circuit_build_it_again_step_by_step():
    space, rng = Layers(4, entangler="cz"), np.random.default_rng(0)
    for drawn in (space.draw(rng) for _ in range(5)):
        genotype = space.empty()
        for gate in space.build(drawn).gates:
            genotype = space.apply(genotype, [gate.name, *gate.qubits])
        assert genotype == drawn
        assert not space.actions(genotype)


def test_an_angle_is_shared_by_its_layer_whatever_comes_before():
    first, second = (
        [{"axes": axes, "links": [0]}, {"axes": ["ry", "rz"], "links": []}]
        for axes in (["ry", "rz"], ["rx", None])
    )
    keys = Layers(2, depth=1).angle_keys
    assert set(keys(first)) & set(keys(second)) == {*keys(first)[2:]} == {*keys(second)[1:]}


@pytest.mark.parametrize("name", ["rotoselect", "dqn", "ansatz"])
def test_strategies_that_build_gate_by_gate_take_it(name):
    result = qb.search(**CHAIN, strategy=name, starts=0, budget=30)
    assert {(trial.status, trial.filled) for trial in result.trials} == {("ok", False)}
    assert result.metrics["energy_error"] < 1
