import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.stats import norm

import qas_bench as qb
from qas_tasks.papers import phase_diagram
from qas_tasks.papers.cluster_chain import ground_states, string_order
from qas_tasks.papers.cluster_ising import ClusterIsing, sample_complexity
from qas_tasks.papers.phase_diagram import H1, H2, grid_states

# The points of Fig. 5 in Lourens et al.: for each column, the rows inside, in the middle, outside.
FIGURE_5 = {
    4: ([12, 13, 47, 48], [29, 30], [10, 11, 49, 50]),
    10: ([12, 13, 43, 44], [27, 28], [10, 11, 45, 46]),
    16: ([12, 13, 40, 41], [26, 27], [10, 11, 42, 43]),
    22: ([11, 12, 37, 38], [24, 25], [9, 10, 39, 40]),
    28: ([11, 12, 34, 35], [22, 23], [9, 10, 36, 37]),
    35: ([10, 11, 32, 33], [21, 22], [8, 9, 34, 35]),
    41: ([9, 10, 29, 30], [19, 20], [7, 8, 31, 32]),
    47: ([8, 9, 27, 28], [17, 18], [6, 7, 29, 30]),
    53: ([7, 8, 25, 26], [16, 17], [5, 6, 27, 28]),
    59: ([5, 6, 23, 24], [14, 15], [3, 4, 25, 26]),
}


def dense(qubits, strengths):
    terms = [
        (letters, range(first, first + len(letters)), -strength)
        for letters, strength in zip(["ZXZ", "X", "XX", "XXX"], [1, *strengths], strict=True)
        for first in range(qubits - len(letters) + 1)
    ]
    return SparsePauliOp.from_sparse_list(terms, qubits).to_matrix().real


def stabiliser_reader(qubits):
    """Reads the ZXZ in the middle of the chain."""
    builder, middle = qb.CircuitBuilder(qubits), qubits // 2
    builder.add("cz", middle - 1, middle)
    builder.add("cz", middle + 1, middle)
    builder.add("h", middle)
    return qb.exact_model(builder.build([middle]))


@pytest.mark.parametrize("qubits", [3, 4, 7])
def test_states_are_ground_states_of_the_whole_hamiltonian(qubits):
    strengths = np.random.default_rng(0).uniform(-1.6, 1.6, (12, 3))
    strengths[:3] = [(0, 0, 0), (0, -1.5, 0), (0, 0, 2)]
    for row, (energy, state) in zip(strengths, ground_states(qubits, strengths), strict=True):
        matrix = dense(qubits, row)
        assert energy == pytest.approx(np.linalg.eigvalsh(matrix)[0], abs=1e-9)
        assert state @ matrix @ state == pytest.approx(energy, abs=1e-9)


def test_energies_of_fifteen_spins():
    solved = ground_states(15, np.array([(2, 0, 0), (H1[4], H2[12], 0)]))
    assert [e for e, _ in solved] == pytest.approx([-31.6431942368, -16.0564740436], abs=1e-9)


@pytest.mark.parametrize("qubits", [3, 4, 6, 7])
def test_string_order_is_one_in_the_cluster_state_and_zero_in_a_strong_field(qubits):
    states = np.array([s for _, s in ground_states(qubits, np.array([(0, 0, 0), (1e4, 0, 0)]))])
    assert string_order(qubits, states) == pytest.approx([1, 0], abs=1e-3)


def test_the_fitness_uses_the_points_of_the_paper_and_the_test_uses_others():
    points, regions = phase_diagram.scored_points(phase_diagram.FITNESS_COLUMNS)
    for k, region in enumerate(["in", "middle", "out"]):
        expected = [[H1[i], H2[j]] for i, rows in FIGURE_5.items() for j in rows[k]]
        assert points[regions == region].tolist() == expected
    unseen, _ = phase_diagram.scored_points(phase_diagram.TEST_COLUMNS)
    assert not set(unseen[:, 0]) & set(points[:, 0])


def test_sample_complexity_is_that_of_cong_et_al():
    p = np.array([0.65, 0.8, 1.0])
    shots = (norm.ppf(0.975) / (np.arcsin(np.sqrt(p)) - np.arcsin(np.sqrt(0.5)))) ** 2
    assert sample_complexity(2 * p - 1) == pytest.approx(shots, rel=1e-4)
    assert sample_complexity(np.array([-1, 0, 0.1])).tolist() == [500, 500, 500]


def test_a_circuit_that_always_says_spt_or_never_gets_the_figures_it_must():
    task = ClusterIsing(qubits=5)
    silent = qb.CircuitBuilder(5)
    silent.add("h", silent.ancilla())
    always = task.report(qb.exact_model(qb.Circuit(5, readout=(5,), ancillas=1)))
    assert always["m_in"] == pytest.approx((3.92 / (np.pi / 2)) ** 2, rel=1e-2)
    assert always["test_mse_out"] == pytest.approx(1, abs=1e-5)
    assert task.score(qb.exact_model(silent.build([5]))) == pytest.approx(-0.75)


def test_reported_figures_and_the_diagram_agree_with_dense_diagonalisation():
    task, model = ClusterIsing(qubits=5), stabiliser_reader(5)
    operator = SparsePauliOp("IZXZI").to_matrix().real

    def expectation(h1, h2):
        state = np.linalg.eigh(dense(5, (h1, h2, 0)))[1][:, 0]
        return state @ operator @ state

    report = task.report(model)
    for name, columns in [
        ("", phase_diagram.FITNESS_COLUMNS),
        ("test_", phase_diagram.TEST_COLUMNS),
    ]:
        points, regions = phase_diagram.scored_points(columns)
        values = np.array([expectation(*point) for point in points])
        m_in = sample_complexity(values[regions == "in"]).mean()
        assert report[f"{name}m_in"] == pytest.approx(m_in, rel=1e-4)
        mse_out = np.mean(values[regions == "out"] ** 2)
        assert report[f"{name}mse_out"] == pytest.approx(mse_out, rel=1e-4)
    image = task.figures(model)["phase_diagram"].axes[0].collections[0].get_array()
    assert image.shape == (64, 64)
    for i, j in [(5, 60), (40, 3), (63, 30)]:
        assert image[j, i] == pytest.approx(expectation(H1[i], H2[j]), abs=1e-5)


def test_the_diagrams_small_basis_gives_the_exact_states():
    for places, states in grid_states(11):
        i, j = divmod(places[len(places) // 2], 64)
        ((_, exact),) = ground_states(11, np.array([(H1[i], H2[j], 0)]))
        assert (states[len(places) // 2] @ exact) ** 2 == pytest.approx(1, abs=1e-5)


def test_a_search_beats_the_baseline_and_its_test_points_steer_no_trial(monkeypatch):
    def search():
        task = {"name": "cluster_ising", "qubits": 5}
        space = {"name": "tensor_network", "block": "general"}
        settings = {"strategy": "random", "budget": 3, "runner": "local", "out": False}
        return qb.search(task=task, space=space, **settings)

    usual = search()
    monkeypatch.setattr(phase_diagram, "TEST_COLUMNS", (20,))
    changed = search()
    assert usual.best.score > usual.baseline.score
    assert [t.score for t in changed.trials] == [t.score for t in usual.trials]
    assert changed.metrics["test_m_in"] != usual.metrics["test_m_in"]


def test_an_even_chain_is_refused():
    with pytest.raises(qb.InputError, match="must be odd"):
        ClusterIsing(qubits=8)
