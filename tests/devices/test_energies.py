"""Energies through `hardware`: the core alone runs, and `shots=auto` fills the cap."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import qas_bench as qb
from qas_bench.cli.main import main

pytest.importorskip("qiskit_ibm_runtime")
from qiskit_ibm_runtime.api.exceptions import RequestsApiError

from qas_bench.devices import mitigation
from qas_bench.devices.energies import Bases
from qas_bench.devices.outcomes import Histogram
from qas_bench.storage.hardware import read_hardware

Gate, Slot = qb.Gate, qb.Slot
AUTO = {"backend": "fake:manila", "shots": "auto"}
STORED = Path(__file__).parents[1] / "fixtures" / "format2" / "measured"


@pytest.fixture(scope="module")
def _lih(tmp_path_factory):
    """An electron pair in three orbitals. Its core has two qubits, and 11 breaks the symmetry."""
    core = [Gate("ry", (2,), (Slot(0),)), Gate("ry", (4,), (Slot(1),)), Gate("cz", (2, 4))]
    core += [Gate("ry", (4,), (Slot(1),)), Gate("rz", (2,), (Slot(2),))]
    fan_out = [Gate("cx", pair) for pair in [(2, 3), (4, 5), (2, 0), (4, 0), (2, 1), (4, 1)]]
    task = {"name": "hamiltonian", "model": "lih", "electrons": 2}
    out = tmp_path_factory.mktemp("lih") / "run"
    return qb.evaluate(qb.Circuit(6, (*core, *fan_out)), task=task, plots=False, out=out).folder


@pytest.fixture
def lih(_lih, tmp_path):
    return shutil.copytree(_lih, tmp_path / "lih")


def error(result):
    return result["metrics"]["energy"] - result["simulated"]["metrics"]["energy"]


def test_six_qubits_run_as_two_within_the_cap_and_the_result_says_so(lih, capsys):
    given = ["hardware", str(lih), "backend=fake:manila", "shots=auto", "max_seconds=600"]
    assert main([*given, "dry_run=true", "--json"]) == 0
    priced = json.loads(capsys.readouterr().out)
    assert not (lih / "jobs.jsonl").exists()
    assert main(given) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "Only the core ran, on 2 of 6 qubits" in shown
    assert "A fake device flatters" in shown
    (result,) = read_hardware(lih, qb.load(lih).best.index)
    assert result["shots_sent"] == result["total_shots"] == priced["total_shots"]
    assert 530 <= result["spent_seconds"] == priced["device_seconds"] <= 540
    assert abs(error(result)) < 0.004
    assert result["unmitigated"]["metrics"]["energy_error"] > 0.03


def test_each_correction_lowers_the_error(lih):
    off = {"readout_mitigation": False, "postselection": False, "extrapolation": False}
    errors = []
    for number, name in enumerate([None, *off], 1):
        off.pop(name, None)
        result = qb.hardware(lih, **AUTO, **off, max_shots=number * 8_000_000)
        errors.append(abs(error(result)))
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 0.0016 < errors[-2]
    assert len(read_hardware(lih, qb.load(lih).best.index)) == 4


def test_a_number_of_shots_runs_the_core_too(lih):
    settings = {"backend": "fake:lagos", "shots": 4000}
    core, whole = (qb.hardware(lih, **settings, absorb_cliffords=on) for on in (True, False))
    assert core["states"][0]["core_qubits"] == [2, 4]
    assert "states" not in whole
    assert core["shots_sent"] < whole["shots_sent"] / 3
    assert 0 < error(core) < error(whole) / 2


def test_a_perfect_device_gives_the_exact_energy_and_is_paid_once(api, lih):
    settings = {"backend": "ibm:ibm_manila", "shots": "auto", "max_shots": 30_000}
    api.faults["job_results"] = [RequestsApiError("502 Server Error", 502)]
    with pytest.raises(qb.SearchError, match="did not answer"):
        qb.hardware(lih, **settings, retries=0)
    result = qb.hardware(lih, **settings | {"max_shots": 40_000})
    low, high = result["intervals"]["energy"]
    assert abs(error(result)) < high - low < 0.02
    assert qb.hardware(lih, **settings)["metrics"] == result["metrics"]
    assert len(api.jobs) == 1
    assert 29_000 < api.shots <= 30_000
    with pytest.raises(qb.InputError, match="raise them to measure again"):
        qb.hardware(lih, **settings, seed=1)


def test_rows_of_a_classifier_share_the_cap_equally(run):
    result = qb.hardware(run, **AUTO, max_shots=6059)
    assert (result["shots_per_row"], result["shots_sent"]) == (100, 6000)
    assert qb.hardware(run, **AUTO, max_shots=9000)["shots_sent"] == 3000


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"shots": "auto"}, "needs max_seconds= or max_shots="),
        ({"device": {"shots": "auto"}, "max_shots": 5}, "needs at least .* can use 5 shots"),
        ({"shots": "auto", "max_shots": 999, "spsa_steps": 1}, "needs a number of shots"),
        ({"extrapolation": True}, "needs shots=auto"),
    ],
)
def test_bad_input_is_named_and_sends_nothing(lih, given, message):
    with pytest.raises(qb.InputError, match=message):
        qb.hardware(lih, backend="fake:manila", **given)
    assert not (lih / "jobs.jsonl").exists()


def test_shots_follow_the_standard_deviation():
    """In |+>, Z is a fair coin, and X varies only by the noise that is allowed for."""
    bases = Bases(qb.Circuit(1, (Gate("h", (0,)),)), [{"X": 2.0, "Z": 1.0}])
    deviations = np.array([2 * np.sqrt(1 - 0.98**2), 1])
    assert bases.letters == ["X", "Z"]
    assert bases.shares([1], [1.0])[0] == pytest.approx(deviations / deviations.sum())


def test_no_shot_is_discarded_for_a_symmetry_that_the_state_breaks():
    def allowed(angle):
        gates = Gate("ry", (0,), (angle,)), Gate("x", (1,))
        bases = Bases(qb.Circuit(2, gates), [{"ZZ": 1.0, "XZ": 0.5}])
        return bases.allowed([({"ZI": 1.0, "IZ": 1.0}, 0.0)])

    assert allowed(0.0).tolist() == [[False, True, True, False], [True] * 4]
    assert allowed(0.2) is None


def test_readout_errors_are_undone_alike_with_and_without_tables(monkeypatch):
    """Qubit 0 reads 0 as 1 once in ten, and qubit 1 reads 1 as 0 once in five."""
    zeros, ones = ({0b00: 90, 0b10: 10}, {0b11: 80, 0b10: 20})
    inverses = mitigation.readout_inverses(Histogram.of([zeros], 2), Histogram.of([ones], 2))
    seen = Histogram.of([{0b01: 72, 0b00: 18, 0b11: 8, 0b10: 2}], 2)
    masks = np.array([[True, False], [False, True], [True, True]])
    assert mitigation.parities(seen, masks, inverses, None) == pytest.approx([1, -1, -1])
    monkeypatch.setattr(mitigation, "MAX_MITIGATED_QUBITS", 1)
    assert mitigation.parities(seen, masks, inverses, None) == pytest.approx([1, -1, -1])


def test_what_version_0_1_measured_or_left_pending_is_not_sent_again(tmp_path):
    """Seed 0 is finished, and seed 1 was interrupted. Both sent the whole circuit."""
    folder = shutil.copytree(STORED, tmp_path / "run")
    (stored,) = read_hardware(folder, qb.load(folder).best.index)
    finished, pending = (
        qb.hardware(folder, backend="fake:manila", shots=20, seed=s) for s in (0, 1)
    )
    assert finished["metrics"] == pytest.approx(stored["metrics"])
    assert finished["shots_sent"] == pending["shots_sent"] == 0
    assert "states" in qb.hardware(folder, backend="fake:manila", shots=20, seed=2)
