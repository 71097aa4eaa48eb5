"""The search for ground states of spin models."""

import numpy as np
import pytest

import qas_bench as qb
from qas_spaces.cz_layers import CzLayers
from qas_strategies.specialists.layerwise.editing import BlochCircuit
from qas_strategies.specialists.layerwise.interactions import Interactions, staircase


def search(task, budget, **settings):
    chosen = {"strategy": "layerwise", "space": "cz_layers", "starts": 0, "runner": "local"}
    task = {"name": "hamiltonian", **task}
    return qb.search(**{"task": task, "budget": budget, "out": False, **chosen, **settings})


def ising(bonds, fields, bond="ZZ", field="X"):
    sites = len(fields)
    terms = [("I" * q + bond, strength) for q, strength in enumerate(bonds)]
    terms += [("I" * q + field, strength) for q, strength in enumerate(fields)]
    exact = -np.linalg.svd(np.diag(fields) + np.diag(bonds, 1), compute_uv=False).sum()
    return {string.ljust(sites, "I"): float(strength) for string, strength in terms}, exact


def state(edited):
    circuit = CzLayers(len(edited.initial)).build(edited.genotype)
    return qb.simulate(circuit, edited.angles())[0]


@pytest.mark.parametrize("real", [True, False])
def test_edits_that_should_keep_the_state_do(real):
    rng = np.random.default_rng(0)
    edited = BlochCircuit.product(rng.normal(size=(3, 3)), real)
    for pair in (0, 1), (1, 2), (0, 2):
        edited.insert(len(edited.gates), pair, 1, rng)
    before = state(edited)
    edited.insert(2, (0, 1), 2, rng)
    edited.prepend((1, 2), 0.0, rng)
    assert len(edited.gates) == 6
    assert abs(np.vdot(before, state(edited))) == pytest.approx(1)
    for place in 4, 3, 0:
        edited.remove(place)
    assert abs(np.vdot(before, state(edited))) == pytest.approx(1)


def test_a_cz_controlled_by_a_one_is_cut_by_leaving_a_z():
    edited = BlochCircuit.product(np.array([[0, 0, -1], [1, 0, 0]]), real=True)
    edited.gates.append({0: np.eye(3), 1: np.eye(3)})
    before = state(edited)
    edited.remove(0, z_on=[1])
    assert abs(np.vdot(before, state(edited))) == pytest.approx(1)


def test_the_product_state_has_no_domain_walls():
    rng = np.random.default_rng(0)
    bonds = rng.choice([-1, 1], 79) * rng.uniform(0.5, 1.5, 79)
    terms, _ = ising(bonds, np.full(80, 0.4))
    z = Interactions(qb.PauliSum(terms)).mean_field(True, rng)[:, 2]
    assert (bonds * z[:-1] * z[1:] < 0).all()


def test_a_staircase_follows_a_line_however_it_is_numbered():
    line = [(2, 4), (0, 4), (0, 3), (1, 3)]
    assert staircase(sorted(line), 5) in (line, line[::-1])


@pytest.mark.parametrize(("bond", "field"), [("ZZ", "X"), ("XX", "Y")])
def test_a_long_random_chain_comes_within_half_a_percent(bond, field):
    rng = np.random.default_rng(0)
    terms, exact = ising(rng.uniform(-1.5, 1.5, 59), rng.uniform(0.5, 1.5, 60), bond, field)
    result = search({"operator": terms}, 4, coupling="line")
    assert exact < result.metrics["energy"] < 0.995 * exact
    assert result.metrics["dmrg_energy"] == pytest.approx(exact)
    assert all(abs(a - b) == 1 for a, b in result.best.genotype["pairs"])


def test_it_sheds_the_gates_that_the_tolerance_does_not_need():
    """Two singlets need two CZ, and a full layer on the three pairs has six."""
    terms = {s: 1.0 for p in "XYZ" for s in (p + p + "II", "II" + p + p)} | {"IZZI": 1e-4}
    result = search({"operator": terms, "tolerance": 1e-3}, 60)
    assert result.metrics["energy"] == pytest.approx(-6, abs=1e-3)
    assert result.metrics["cx_count"] == 2


def test_it_stops_once_a_product_state_reaches_the_reference():
    result = search({"operator": {"XI": 1, "ZZ": 0.01}, "tolerance": 0.1, "reference": -1}, 50)
    assert len(result.trials) <= 2


def test_a_penalty_does_not_hide_that_the_tolerance_is_met():
    task = {"operator": {"XI": 1, "ZZ": 0.01}, "tolerance": 0.1, "reference": -1}
    assert len(search(task, 12, penalty={"gates": 0.1}).trials) <= 2


def test_it_keeps_to_a_limit():
    result = search({"model": "heisenberg", "qubits": 6}, 40, limit={"cx_count": 5})
    assert max(trial.metrics["cx_count"] for trial in result.trials) <= 5
    assert result.metrics["energy"] < -9 + 1e-6  # Three singlets.


def test_a_resumed_search_has_the_same_trials(tmp_path):
    task = {"model": "ising", "qubits": 5, "tolerance": 1e-2}
    whole = search(task, 16)
    search(task, 7, out=tmp_path / "run", plots=False)
    resumed = qb.resume(tmp_path / "run", budget=16)
    assert [(t.key, t.score) for t in resumed.trials] == [(t.key, t.score) for t in whole.trials]


def test_it_declines_other_spaces_and_tasks():
    with pytest.raises(qb.Unsuitable, match="space=cz_layers"):
        search({}, 2, space="gates")
    with pytest.raises(qb.Unsuitable, match="one energy"):
        search({"name": "iris"}, 2)


def test_it_runs_on_a_subclass_of_its_space_and_declines_other_spaces():
    class Renamed(CzLayers):
        name = "renamed"

    def genotypes(space):
        return [trial.genotype for trial in search({"model": "ising"}, 4, space=space).trials]

    assert genotypes(Renamed) == genotypes("cz_layers")
    with pytest.raises(qb.Unsuitable, match="space=cz_layers"):
        genotypes("gates")
