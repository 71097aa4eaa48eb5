"""Carrying a trained motif from few qubits to many."""

import numpy as np
import pytest

import qas_bench as qb
from qas_spaces.binary_tree import BinaryTree
from qas_spaces.hierarchical import Hierarchical

LOCAL = {"strategy": "random", "runner": "local", "plots": False}
STAIRS = {"name": "hierarchical", "layers": 0, "stem": "Qconv(mapping='so2', boundary='open')"}


class Chain(qb.Task):
    """The Ising chain in a strong field."""

    name = "chain"

    class Options(qb.Task.Options):
        qubits: int

    def setup(self):
        self.qubits = self.reads = n = self.options.qubits
        terms = [
            ("I" * q + s, c) for s, c in (("ZZ", -1), ("X", -2)) for q in range(n + 1 - len(s))
        ]
        self.energy = qb.Energy(qb.PauliSum((string.ljust(n, "I"), c) for string, c in terms))

    def objectives(self):
        return [self.energy]

    def score(self, model):
        return -model.measure(self.energy.inputs, self.energy.measurement)[0, 0]


def chain(qubits, **settings):
    task = {"name": Chain, "qubits": qubits}
    return qb.search(**{"task": task, "space": STAIRS, "budget": 1, **LOCAL, **settings})


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    train = {"optimizer": "lbfgs", "restarts": 4}
    return chain(8, train=train, out=tmp_path_factory.mktemp("runs") / "small").folder


def test_angles_from_8_qubits_are_a_good_start_on_150(small, tmp_path):
    wide = chain(150, warm_start=small, train={"steps": 0}, out=tmp_path / "wide")
    exact = np.linalg.svd(2 * np.eye(150) + np.eye(150, k=1), compute_uv=False).sum()
    assert wide.best.angles == qb.load(small).best.angles
    assert wide.best.score == pytest.approx(exact, rel=0.15)
    trained = chain(150, warm_start=small, train={"optimizer": "lbfgs", "steps": 20}, out=False)
    assert trained.best.score == pytest.approx(exact, rel=0.01)
    assert qb.load(tmp_path / "wide").config["warm_start"] == str(small)


def test_a_run_of_another_space_is_refused_before_a_folder_is_made(small, tmp_path):
    with pytest.raises(qb.InputError, match="searched space=hierarchical, not space=genes"):
        chain(8, warm_start=small, space="genes", out=tmp_path / "other")
    assert not (tmp_path / "other").exists()


def test_other_spaces_start_warm_at_the_same_width_only(tmp_path):
    first = chain(4, space="genes", out=tmp_path / "genes")
    again = chain(4, space="genes", warm_start=first.folder, train={"steps": 0}, seed=1, out=False)
    assert again.best.score == pytest.approx(first.best.score)
    with pytest.raises(qb.Unsuitable, match="cannot carry a circuit from 4 qubits to 6"):
        chain(6, space="genes", warm_start=first.folder, out=False)


def test_a_tree_gains_levels_and_those_at_the_readout_keep_their_angles():
    genotype = {"ansatz": "a", "stride": 1, "filter": "odd", "pool_stride": 0, "pooling": "cx"}
    _, angles = BinaryTree(32).transfer(BinaryTree(8), genotype, np.arange(6.0)[np.newaxis])
    assert angles.tolist() == [[0, 1, 0, 1, 0, 1, 2, 3, 4, 5]]


def test_a_pooling_cell_is_repeated_and_edges_copy_those_in_their_place():
    pool = {"kind": "Qpool", "mapping": "cry", "filter": "odd", "share": False}
    genotype = {"cell": [pool], "repeat": 2}
    wide, angles = Hierarchical(8).transfer(Hierarchical(4), genotype, np.array([[1.0, 2, 3]]))
    assert wide == {"cell": [pool], "repeat": 3}
    assert angles.tolist() == [[1, 1, 2, 2, 1, 2, 3]]


def test_the_bound_on_density_neither_drops_nor_adds_a_primitive():
    """An open convolution has 3 edges on 4 qubits, so five fit there and only four on 40."""
    genotype = {"cell": [{"kind": "Qconv", "boundary": "open"}], "repeat": 6}
    wide, angles = Hierarchical(40).transfer(Hierarchical(4), genotype, np.arange(10.0)[None])
    assert Hierarchical(40).build(wide).cx_count == 5 * 39
    assert angles.tolist() == [list(range(10))]


def test_a_space_that_hands_over_to_another_can_be_warm_started(tmp_path):
    first = chain(3, space="ground_state", out=tmp_path / "first")
    again = chain(3, space="ground_state", warm_start=first.folder, train={"steps": 0}, out=False)
    assert again.trials[0].score == pytest.approx(first.best.score)
