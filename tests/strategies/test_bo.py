"""The Gaussian process against its formulas, and the strategy on histories that are hard on it."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import torch
from scipy.stats import norm, spearmanr

import qas_bench as qb
import toys
from qas_spaces.gates import Gates
from qas_strategies.papers.bo import BayesianOptimisation, distances
from qas_strategies.papers.bo.distances import Distance, GateCountDistance, Transport
from qas_strategies.papers.bo.graph import Graph
from qas_strategies.papers.bo.surrogate import CircuitKernel, Surrogate, _log_improvement


class Wishes(toys.Blobs):
    """Scores a circuit by its gates alone: controlled rotations onto qubit 0 are what counts."""

    def training(self):
        return {"steps": 1, "batch_size": 1}

    def score(self, model):
        return wished(model.circuit)


class Flat(Wishes):
    def score(self, model):
        return 0.5


class Fragile(Wishes):
    def score(self, model):
        return np.nan if model.circuit.gates[0].name == "rx" else wished(model.circuit)


class Unbuildable(toys.Rotations):
    def build(self, genotype):
        if genotype[0][0] == "cx":
            raise ValueError("no")
        return super().build(genotype)


def wished(circuit):
    return sum(len(g.slots) for g in circuit.gates if g.qubits[1:] == (0,))


def search(strategy="bo", space=toys.Rotations, task=Wishes, budget=32, **settings):
    return qb.search(
        strategy=strategy, space=space, task=task, budget=budget, runner="local", out=False,
        **settings,
    )  # fmt: skip


def graphs(count):
    space, rng = Gates(3, length=8), np.random.default_rng(0)
    return [Graph(space.build(space.draw(rng))) for _ in range(count)]


def test_the_kernel_is_the_papers():
    some, transport = graphs(6), Transport()
    d, masses = transport.among(some), transport.masses(some)
    kernel = CircuitKernel(d, masses).requires_grad_(False)
    rng = np.random.default_rng(1)
    alpha, beta = rng.uniform(0.5, 2, 2), rng.uniform(0.1, 0.5, (2, 4))
    kernel.log_weights[:] = torch.tensor(np.log(alpha))
    kernel.log_rates[:] = torch.tensor(np.log(beta))
    kernel.cover(d, masses)
    expected = 0
    for a, b, term in zip(alpha, beta, (d, (d / np.add.outer(masses, masses)) ** 2), strict=True):
        units = [np.median(each[each > 0]) for each in term]
        expected += a * np.exp(-np.tensordot(b / units, term, axes=1))
    np.testing.assert_allclose(kernel(torch.arange(6.0).double()).to_dense(), expected)


def test_the_posterior_is_the_textbooks():
    some = graphs(16)
    model = Surrogate(Transport(), some[:12], [graph.mass for graph in some[:12]])
    mean, covariance = model.predict(some[12:])
    k = model._kernel(torch.arange(16.0).double()).to_dense().numpy()
    gain = k[12:, :12] @ np.linalg.inv(k[:12, :12] + model._noise.item() * np.eye(12))
    np.testing.assert_allclose(mean, gain @ model._targets.numpy(), atol=1e-6)
    np.testing.assert_allclose(covariance, k[12:, 12:] - gain @ k[:12, 12:], atol=1e-6)


def test_expected_improvement_is_the_textbooks():
    mean, spread = np.array([-1.0, 0.5, 2.0]), np.array([2.0, 0.3, 1.0])
    z = (mean - 1) / spread
    values = _log_improvement(torch.tensor(mean), torch.tensor(spread**2), torch.tensor(1.0))
    np.testing.assert_allclose(np.exp(values), spread * (z * norm.cdf(z) + norm.pdf(z)))


def test_the_model_predicts_unseen_circuits():
    some = graphs(80)
    scores = [graph.circuit.parameters for graph in some]
    mean, _ = Surrogate(Transport(), some[:50], scores[:50]).predict(some[50:])
    assert spearmanr(mean, scores[50:]).statistic > 0.7


def test_a_batch_does_not_take_the_same_circuit_twice():
    some = graphs(30)
    model = Surrogate(Transport(), some[:10], [0.0] * 10)
    candidates = some[10:] * 2
    assert len({candidates[i] for i in model.choose(candidates, 4)}) == 4


def test_an_indefinite_kernel_and_duplicates_still_give_a_covariance():
    class Star(Distance):
        """The first two circuits are at no distance from any, the others far from each other."""

        def among(self, graphs):
            d = 1 - np.eye(len(graphs))
            d[:2] = d[:, :2] = 0
            return d[np.newaxis]

        def masses(self, graphs):
            return np.ones(len(graphs))

        def estimator(self, known, exact):
            return lambda graphs: exact[:, : len(graphs)]

    model = Surrogate(Star(), range(12), range(12))
    assert np.linalg.eigvalsh(np.exp(-Star().among(range(12))[0]))[0] < -0.5
    mean, covariance = model.predict(range(4))
    assert mean.isfinite().all()
    assert torch.linalg.eigvalsh(covariance)[0] > -1e-9
    assert np.isfinite(model.screen()(range(4))).all()


def test_it_beats_random_search():
    def total(strategy):
        space = {"name": "gates", "length": 10}
        return sum(search(strategy, space, budget=48, seed=seed).best.score for seed in range(3))

    assert total("bo") > total("random") + 3


def test_transport_predicts_better_than_gate_counts_where_placement_matters():
    some = graphs(120)
    scores = [wished(graph.circuit) for graph in some]

    def correlation(distance):
        mean, _ = Surrogate(distance, some[:60], scores[:60]).predict(some[60:])
        return spearmanr(mean, scores[60:]).statistic

    assert correlation(Transport()) > correlation(GateCountDistance()) + 0.1


def test_a_known_penalty_decides_between_circuits_that_score_alike():
    def penalty(graph):
        return 0.1 * graph.circuit.cx_count

    some = graphs(40)
    known, candidates = some[:10], some[10:]
    luck = np.random.default_rng(0).normal(0, 1e-3, len(known))
    model = Surrogate(Transport(), known, luck - list(map(penalty, known)), penalty=penalty)
    (chosen,), screened = model.choose(candidates, 1), model.screen()(candidates).argmax()
    least = min(map(penalty, candidates))
    assert penalty(candidates[chosen]) == penalty(candidates[screened]) == least


def test_the_problem_knows_the_penalty_that_a_trial_will_pay():
    class Asking(BayesianOptimisation):
        def propose(self, history, n, rng):
            for trial in history:
                paid = trial.metrics["task_score"] - trial.score
                differences.append(self.problem.penalty(self.problem.circuit(trial)) - paid)
            return [self.space.draw(rng)]

    differences = []
    search(Asking, budget=9, penalty={"cx_count": 0.1, "depth": 0.02})
    np.testing.assert_allclose(differences, np.zeros(8), atol=1e-12)


def test_pending_circuits_lower_the_hope_for_their_like():
    some = graphs(40)
    known, candidates = some[:20], some[20:]
    scores = [graph.circuit.parameters for graph in known]
    alone = Surrogate(Transport(), known, scores)
    first, second = alone.choose(candidates, 2)
    waiting = Surrogate(Transport(), known, scores, pending=[candidates[first]])
    assert waiting.choose(candidates, 1) == [second]
    loss = alone.screen()(candidates) - waiting.screen()(candidates)
    assert loss[first] > max(0, np.median(loss))


def test_under_parallel_the_model_is_given_what_is_pending(monkeypatch):
    counts, make = [], Surrogate.__init__

    def counted(self, distance, graphs, scores, pending, *others):
        counts.append((len(graphs), len(pending)))
        make(self, distance, graphs, scores, pending, *others)

    monkeypatch.setattr(Surrogate, "__init__", counted)
    search(space="gates", budget=64, parallel=24)
    assert counts[-1] == (40, 16)


def test_long_rows_of_distances_go_to_workers_and_come_back_the_same(monkeypatch):
    def on_workers(function, rows):
        sent.extend(pickle.loads(pickle.dumps((function, row))) for row in rows)
        return [function(row) for function, row in sent[-len(rows) :]]

    some, sent = graphs(30), []
    here = Transport(on_workers=on_workers).among(some)
    assert not sent
    monkeypatch.setattr(distances, "MIN_PAIRS_FOR_WORKERS", 10)
    np.testing.assert_array_equal(Transport(on_workers=on_workers).among(some), here)
    assert len(sent) == 30


@pytest.mark.parametrize("options", [{}, {"window": 10}, {"kernel": "gate_count"}])
def test_a_new_instance_proposes_the_same(options):
    class Forgetful(BayesianOptimisation):
        def propose(self, history, n, rng):
            torch.manual_seed(len(history))
            fresh = BayesianOptimisation(self.problem, **options)
            return fresh.propose(history, n, rng)

    state, threads = torch.get_rng_state(), torch.get_num_threads()
    warm = search({"name": "bo", **options}, "gates")
    assert torch.equal(state, torch.get_rng_state())
    assert torch.get_num_threads() == threads
    cold = search(Forgetful, "gates")
    assert [t.genotype for t in warm.trials] == [t.genotype for t in cold.trials]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings",
    [
        {"task": Flat},
        {"task": Fragile, "space": Unbuildable},
        {"starts": 0},
        {"prune": "qfim"},
        {"limit": {"cx_count": 2}},
        {"space": {"name": "gates", "pool": ["h", "cx"], "length": [0, 3]}},
        {"space": {"name": "gates", "pool": ["su", "so", "csu"], "length": 3}},
        {
            "space": "reuploading",
            "task": {"name": "iris", "encoding": "circuit"},
            "train": {"steps": 1},
        },
        {
            "space": "excitations",
            "task": {"name": "hamiltonian", "model": "lih"},
            "train": {"steps": 1},
        },
    ],
    ids=[
        "constant",
        "failures",
        "no starts",
        "pruned",
        "limited",
        "fixed or empty",
        "general",
        "features",
        "defined",
    ],
)
def test_it_proposes_full_batches_of_new_circuits(settings):
    class Checked(BayesianOptimisation):
        def propose(self, history, n, rng):
            batch = super().propose(history, n, rng)
            if len(history.ok) > 1:
                checked.append(all(map(history.is_new, batch)) and len(batch) == n)
            return batch

    checked = []
    assert len(search(Checked, budget=24, **settings).trials) == 24
    assert checked
    assert all(checked)


def test_a_small_space_is_exhausted():
    assert len(search(space={"name": "gates", "pool": ["rx"], "length": [1, 2]}).trials) == 9


@pytest.mark.parametrize("kept", [True, False])
def test_a_resume_solves_only_new_distances_and_replays_no_round(kept, tmp_path, monkeypatch):
    solved, solve = [], distances._transport
    monkeypatch.setattr(distances, "_transport", lambda *pair: solved.append(1) or solve(*pair))
    monkeypatch.setattr("time.monotonic", lambda: 0.0)  # Every round is then saved.
    settings = {"strategy": "bo", "space": "gates", "task": Wishes, "runner": "local"}
    whole = qb.search(budget=56, out=False, **settings)
    qb.search(budget=52, out=tmp_path, plots=False, **settings)
    if not kept:
        (tmp_path / "strategy.npz").unlink()
    solved.clear()
    resumed = qb.resume(tmp_path, budget=56, plugins=[Wishes])
    assert [t.genotype for t in resumed.trials] == [t.genotype for t in whole.trials]
    known, shortlisted = 48, 12
    new_pairs = shortlisted * known + shortlisted * (shortlisted - 1) // 2
    assert len(solved) == new_pairs + (0 if kept else known * (known - 1) // 2)


def test_a_search_without_it_imports_no_torch():
    search = (
        "qb.search(strategy='ga', space='genes', task='iris', budget=12, runner='local', out=False)"
    )
    code = f"import sys, qas_bench as qb; qb.available(); {search}; print('torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split()[-1] == "False"


def test_importing_it_loads_nothing_heavy():
    code = (
        "import sys, qas_strategies.papers.bo; print({'torch', 'ot', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
