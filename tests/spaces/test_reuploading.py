"""The space whose circuits take the data themselves."""

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.testing import check_space
from qas_spaces.reuploading import Reuploading
from qas_tasks.classification.iris import Iris

TASK = {"name": "iris", "encoding": "circuit", "qubits": 3}
DENSE = {"qubits": 3, "layers": 3, "entangler": "ring", "scale": 2.0, "upload": "all"}


def space(coupling=None, **options):
    return Reuploading.for_task(Iris(encoding="circuit", qubits=3), coupling, **options)


def weights(circuit):
    rows = np.zeros((0, 4))
    for angle in (gate.angles[0] for gate in circuit.gates if gate.name == "ry"):
        rows = np.vstack([rows, np.zeros(4)])
        if isinstance(angle, qb.FeatureAngle):
            rows[-1, list(angle.features)] = [slot.scale for slot in angle.weights]
    return rows


def test_the_starting_weights_favour_no_direction():
    start = weights(space().build(DENSE))
    assert np.allclose(start.T @ start, np.eye(4), atol=1e-4)


def test_the_genotype_says_which_feature_enters_which_gate():
    one = DENSE | {"upload": "one", "inputs": [[3, 0, None], [3, 3, 1], [None, None, 2]]}
    entered = [np.flatnonzero(row).tolist() for row in weights(space().build(one))]
    assert entered == [[3], [0], [], [3], [3], [1], [], [], [2]]
    some = DENSE | {"upload": "some", "used": [True, False, False, True]}
    assert weights(space().build(some)).any(axis=0).tolist() == some["used"]


def test_at_a_small_scale_the_outcomes_keep_every_feature():
    circuit = space().build(DENSE | {"scale": 0.01})
    x = np.random.default_rng(0).normal(size=(50, 4))
    states = qb.simulate(circuit, np.ones(circuit.parameters), qb.Inputs.from_features(3, x))
    outcomes = np.abs(states) ** 2
    assert np.allclose(outcomes @ np.linalg.lstsq(outcomes, x, rcond=1e-4)[0], x, atol=0.1)


@pytest.mark.parametrize("shape", ["line", "star"])
def test_circuits_stay_within_the_coupling(shape):
    coupling, rng = qb.Coupling.of(shape, 3), np.random.default_rng(0)
    circuits = [space(coupling).build(space(coupling).draw(rng)) for _ in range(20)]
    assert any(circuit.cx_count for circuit in circuits)
    assert not any(map(coupling.violation, circuits))


@pytest.mark.parametrize("strategy", ["random", "ga", "grow", "tpe", "eqas"])
def test_strategies_learn_on_it(strategy):
    result = qb.search(
        strategy=strategy,
        space={"name": "reuploading", "layers": [1, 2]},
        task=TASK,
        train={"steps": 60},
        budget=12,
        runner="local",
        out=False,
    )
    assert not result.summary["failed"]
    assert result.metrics["test_accuracy"] > 0.8


def test_it_conforms_for_a_task_with_features():
    check_space("reuploading", task=Iris(encoding="circuit"), samples=6)


def test_a_task_without_features_is_declined():
    with pytest.raises(qb.Unsuitable, match="rows have features"):
        qb.search(space="reuploading", task="state", runner="local", out=False)


def test_a_space_that_takes_no_data_is_declined_where_the_task_encodes_none():
    with pytest.raises(qb.Unsuitable, match="take no features"):
        qb.search(preset="classifier", space="genes", strategy="random", task="iris", out=False)
