"""`hardware` and `backend=` on the fake devices."""

import json
import sys

import numpy as np
import pytest
from scipy.stats import binom

import qas_bench as qb
from qas_bench.cli.main import main
from running import TOY, journal, timeless, toy_search, words

pytest.importorskip("qiskit_ibm_runtime")
from qas_bench.devices.connection import Connection
from qas_bench.devices.intervals import REDRAWS, intervals
from qas_bench.storage.hardware import read_hardware

MANILA = {"backend": "fake:manila", "device": {"shots": 50}}


def test_grants_tree_tells_setosa_from_versicolor_on_manila(tmp_path, capsys):
    tree = {"name": "tensor_network", "network": "ttn", "block": "simple", "rotations": "real"}
    task = {"name": "iris", "classes": [0, 1], "loss": "squared"}
    found = qb.search(
        strategy="grid", space=tree, task=task, runner="local", plots=False, out=tmp_path
    )
    assert (found.circuit.parameters, found.circuit.cx_count) == (7, 3)
    assert main(["hardware", str(tmp_path), "backend=fake:manila", "shots=401", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["backend"], result["shots"]) == ("fake:manila", 401)
    assert result["metrics"]["test_accuracy"] >= 0.95
    assert result["metrics"]["test_squared_error"] > found.metrics["test_squared_error"]
    assert read_hardware(tmp_path, found.best.index) == [result]


def test_the_table_shows_the_top_circuits_beside_their_simulation(run, capsys):
    before = (run / "result.json").read_text()
    assert main(["hardware", str(run), "backend=fake:manila", "device.shots=20", "top=2"]) == 0
    shown = capsys.readouterr().out
    best = sorted(qb.load(run).trials, key=lambda trial: -trial.fitness)[:2]
    for trial in best:
        assert f"Trial {trial.index} on fake:manila, 20 shots" in shown
        assert f"{trial.score:.4f}"[:-1] in shown
    assert "2,400 shots sent" in shown
    assert (run / "result.json").read_text() == before


def test_the_winner_is_measured_at_the_angles_of_its_final_training(run):
    summary = json.loads((run / "result.json").read_text())
    final = summary["best"]["final_angles"] = [[0.5] * qb.load(run).circuit.parameters]
    (run / "result.json").write_text(json.dumps(summary))
    assert qb.hardware(run, backend="fake:manila", shots=1)["angles"] == final


def test_the_interval_is_as_wide_as_the_shot_noise(run):
    result = qb.hardware(run, backend="fake:manila", shots=100)
    found = qb.load(run)
    chances = found.model.measure(found.task.inputs.take(range(60, 90)), qb.Probabilities())
    sigma = np.sqrt(chances.prod(axis=1).sum() / 100) / 30
    low, high = result["intervals"]["score"]
    assert low < result["score"] < high
    assert high - low == pytest.approx(2 * 1.96 * sigma, rel=0.25)


def test_rows_limits_what_is_sent_and_the_simulation_reads_the_same_rows(run, tmp_path):
    out, settings = tmp_path / "iris", {"backend": "fake:athens", "shots": 400}
    found = qb.search(strategy="random", space="genes", task="iris", budget=1, plots=False, out=out)
    result = qb.hardware(out, **settings, rows=7)
    assert result["shots_sent"] == (7 + 7) * 400
    test = found.task.folds[0].test.subsampled(7)
    chances = found.model.measure(test.inputs, qb.Probabilities())
    error = ((chances - np.eye(2)[test.labels]) ** 2).sum(axis=1).mean() / 2
    assert result["simulated"]["metrics"]["test_squared_error"] == pytest.approx(error, abs=1e-5)
    qb.hardware(out, **settings, rows=3)
    assert [entry["device"]["rows"] for entry in read_hardware(out, found.best.index)] == [7, 3]
    with pytest.raises(qb.InputError, match="measures 30 rows at once"):
        qb.hardware(run, **settings, rows=7)


def test_the_searchs_layout_is_used_on_its_own_device_unless_another_is_given(api, tmp_path):
    def used(job):
        sent = api.circuits(job)[0]
        return {sent.find_bit(qubit).index for step in sent.data for qubit in step.qubits}

    noise = {"calibration": "ibm:ibm_manila", "train": True, "steps": 1}
    found = toy_search(budget=2, noise=noise, out=tmp_path / "found")
    trials = [json.dumps(trial | {"layout": [4, 3, 2]}) for trial in journal(found.folder)]
    (found.folder / "trials.jsonl").write_text("\n".join([*trials, ""]))
    settings = {"backend": "ibm:ibm_manila", "shots": 5, "max_seconds": 60}
    assert qb.hardware(found.folder, **settings)["layout"] == [4, 3, 2]
    assert "layout" not in qb.hardware(found.folder, **settings, layout=[0, 1, 2])
    assert used(api.jobs[0]) <= {4, 3, 2}
    assert used(api.jobs[1]) <= {0, 1, 2}
    assert "layout" not in qb.hardware(found.folder, backend="fake:quito", shots=5)


@pytest.mark.parametrize(("lowest", "highest"), [(0.55, 0.7), (0.5, 0.5)])
def test_the_interval_of_an_accuracy_covers_its_mean_over_repetitions(lowest, highest):
    """With clear rows the redrawn accuracies are too low, and with toss-ups too alike."""
    rng, shots = np.random.default_rng(0), 31
    chances = rng.uniform(lowest, highest, 150)
    mean = binom.sf(shots // 2, shots, chances).mean()
    covered = 0
    for _ in range(200):
        seen = rng.binomial(shots, chances)
        redrawn = (rng.binomial(shots, seen / shots, (REDRAWS, 150)) > shots // 2).mean(axis=1)
        measured = {"accuracy": np.mean(seen > shots // 2)}
        low, high = intervals(measured, [{"accuracy": each} for each in redrawn])["accuracy"]
        covered += low <= mean <= high
        assert high - low < 0.25
    assert covered >= 185


def test_the_interval_of_a_share_ends_at_one():
    assert intervals({"share": 1.0}, [{"share": 0.9}, {"share": 1.0}])["share"][1] == 1


def test_results_are_kept_by_backend_and_shots_and_only_for_the_present_winner(run):
    for shots, seed in [(5, 0), (6, 0), (5, 1)]:
        last = qb.hardware(run, backend="fake:manila", shots=shots, seed=seed)
    kept = read_hardware(run, qb.load(run).best.index)
    assert [entry["shots"] for entry in kept] == [6, 5]
    assert kept[-1] == last
    longer = qb.resume(run, budget=30)
    assert longer.best.index != last["trial"]
    assert read_hardware(run, longer.best.index) == []
    (run / "hardware.json").write_text('{"format": 1, "results": [{"backend": 3}]}')
    with pytest.raises(qb.InputError, match=r"hardware\.json is damaged"):
        qb.hardware(run, backend="fake:manila")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("", "backend= is required"),
        ("backend=manila", "must be fake:NAME"),
        ("backend=fake:manilla", "Did you mean 'manila'"),
        ("backend=fake:armonk", "needs 3 qubits, and fake:armonk has 1"),
        ("backend=fake:manila shots=0", "shots=0"),
        ("backend=fake:manila shots=5 device.shots=6", "the same setting"),
        ("backend=fake:manila layout=[0,1]", "layout names 2"),
        ("backend=fake:manila layout=[0,1,1]", "distinct"),
        ("backend=fake:manila layout=[0,1,7]", "qubits 0 to 4"),
        ("backend=fake:manila token=abc", "unknown option 'token'"),
    ],
)
def test_bad_input_is_named_and_sends_nothing(run, capsys, given, message):
    assert main(["hardware", str(run), *given.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (run / "jobs.jsonl").exists()


def test_without_the_extra_the_message_gives_the_install_line(run, monkeypatch, capsys):
    for name in ("api.hardware", "devices.device", "devices.jobs", "devices.connection"):
        monkeypatch.delitem(sys.modules, f"qas_bench.{name}", raising=False)
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    assert main(["hardware", str(run), "backend=fake:manila"]) == 2
    assert 'pip install "qas-bench[ibm]"' in capsys.readouterr().err


def test_a_dry_run_of_a_search_tells_what_it_then_sends(tmp_path, capsys):
    given = words(**TOY, runner="local", plots=False, budget=3, out=tmp_path / "run")
    given += ["backend=fake:manila", "device.shots=10"]
    assert main(["run", *given, "device.dry_run=true"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "jobs 4 shots 1,200 (120 circuits of 10) depth" in shown
    assert not (tmp_path / "run").exists()
    assert main(["run", *given]) == 0
    lines = (tmp_path / "run" / "jobs.jsonl").read_text().splitlines()
    assert [e["shots"] for e in map(json.loads, lines) if e["event"] == "sending"] == [300] * 4


def test_a_search_is_steered_by_the_devices_scores_less_its_penalties():
    exact = toy_search(budget=3, penalty={"depth": 0.01})
    measured = toy_search(budget=3, penalty={"depth": 0.01}, **MANILA)
    for simulated, trial in zip(exact.trials, measured.trials, strict=True):
        assert trial.angles == simulated.angles
        assert trial.metrics["simulated_score"] == simulated.score != trial.score
        assert trial.score == pytest.approx(simulated.score, abs=0.08)
        depth = trial.metrics["depth"]
        assert trial.score == pytest.approx(trial.metrics["task_score"] - 0.01 * depth)


def test_an_interrupted_job_of_a_fake_device_is_finished_under_its_id(tmp_path, monkeypatch):
    def interrupt(connection, job):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Connection, "ended", interrupt)
        with pytest.raises(KeyboardInterrupt):
            toy_search(budget=2, out=tmp_path, **MANILA)
    resumed = qb.resume(tmp_path)
    assert (tmp_path / "jobs.jsonl").read_text().count('"sending"') == 3
    assert timeless(resumed.trials) == timeless(toy_search(budget=2, **MANILA).trials)


def test_spsa_on_the_device_trains_what_simulation_did_not():
    builder = qb.CircuitBuilder(2)
    builder.add("ry", 0), builder.add("ry", 1)
    settings = {
        "task": {"name": "hamiltonian", "model": "ising", "qubits": 2},
        "train": {"steps": 0, "init": [0.1, 0.2]},
        "backend": "fake:manila",
        "out": False,
    }
    device = {"shots": 2000, "spsa_steps": 12, "spsa_rate": 0.3}
    tuned = qb.evaluate(builder.build(), **settings, device=device)
    assert tuned.best.steps == 12
    assert tuned.task.score(tuned.model) > tuned.best.metrics["simulated_score"] + 0.3
    assert tuned.metrics["energy"] != -tuned.best.score, "the test takes shots of its own"
