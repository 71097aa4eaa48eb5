"""The path to a real device, against the stand-in: money, faults, crashes and credentials."""

import inspect
import json
import os
import tempfile
from pathlib import Path

import pytest

import qas_bench as qb
from running import TOY, TOYS, finish, journal, launch, timeless, toy_search, wait_until, words

runtime = pytest.importorskip("qiskit_ibm_runtime")
from qiskit_ibm_runtime.api.client import RuntimeClient  # noqa: E402
from qiskit_ibm_runtime.api.exceptions import RequestsApiError  # noqa: E402

import ibm_stand_in  # noqa: E402

REAL = {"backend": "ibm:ibm_manila", "shots": 10}
JOB = 60 * 10
"""The shots of `hardware` on the toy task. A trial takes half as many, and so does the test."""


def search(out, cap=10**6, **changes):
    device = {"shots": 10, "max_shots": cap, **changes.pop("device", {})}
    return toy_search(
        **{"budget": 3, "backend": REAL["backend"], **changes}, device=device, out=out
    )


def events(folder):
    return [json.loads(line) for line in (folder / "jobs.jsonl").read_text().splitlines()]


def overloaded():
    return RequestsApiError("502 Server Error", 502)


def test_the_stand_in_has_the_clients_signatures():
    methods = inspect.getmembers(ibm_stand_in.Api, inspect.isfunction)
    public = {name: method for name, method in methods if name[0] != "_" and name != "circuits"}
    assert len(public) == 12
    for name, method in public.items():
        theirs = inspect.signature(getattr(RuntimeClient, name)).parameters
        ours = inspect.signature(method).parameters.values()
        assert {p.name for p in ours if p.kind != p.VAR_KEYWORD} <= set(theirs), name


def test_all_rows_go_in_one_job_whose_id_is_on_disk_before_it_is_asked_about(api, run):
    seen = []
    api.watch = lambda job_id: seen.append(job_id in (run / "jobs.jsonl").read_text())
    result = qb.hardware(run, **REAL | {"shots": 500}, max_shots=30_000)
    assert seen
    assert all(seen)
    assert [job["shots"] for job in api.jobs] == [result["shots_sent"]] == [30_000]
    assert result["score"] == pytest.approx(result["simulated"]["score"], abs=0.015)


def test_a_real_device_needs_a_cap_and_a_folder(api, run):
    with pytest.raises(qb.InputError, match="max_shots"):
        qb.hardware(run, **REAL)
    with pytest.raises(qb.InputError, match="max_shots"):
        search(run.parent / "new", cap=None)
    with pytest.raises(qb.InputError, match="run folder"):
        search(False)
    assert qb.hardware(run, **REAL, dry_run=True)["total_shots"] == JOB
    assert not api.jobs
    assert not (run.parent / "new").exists()


def test_the_cap_holds_over_all_uses_of_a_folder(api, run):
    with pytest.raises(qb.InputError, match=f"would have to be {JOB}"):
        qb.hardware(run, **REAL, max_shots=JOB - 1)
    assert not api.jobs
    first = qb.hardware(run, **REAL, max_shots=JOB)
    again = qb.hardware(run, **REAL, max_shots=JOB)
    assert again == first | {"shots_sent": 0}
    with pytest.raises(qb.InputError, match=f"would have to be {2 * JOB}"):
        qb.hardware(run, **REAL, max_shots=2 * JOB - 1, seed=1)
    assert api.shots == JOB


def test_a_search_stays_within_its_cap_when_it_is_resumed(api, tmp_path):
    out = tmp_path / "run"
    with pytest.raises(qb.InputError, match="3 trials and the winner's test"):
        search(out, cap=1199)
    assert not api.jobs
    search(out, cap=1200)
    assert api.shots == 1200
    with pytest.raises(qb.InputError, match="trial 4 needs 300 shots"):
        qb.resume(out, budget=6, device={"max_shots": 1799})
    assert (api.shots, len(journal(out))) == (1500, 4)
    assert len(qb.resume(out, device={"max_shots": 2400}).trials) == 6
    assert api.shots <= 2400


def test_spsa_is_priced_before_it_starts(api, run):
    steps = 2 * (2 * 16 * 10)
    assert qb.hardware(run, **REAL, spsa_steps=2, dry_run=True)["total_shots"] == JOB + steps
    with pytest.raises(qb.InputError, match="max_shots"):
        qb.hardware(run, **REAL, spsa_steps=2, max_shots=JOB + steps - 1)
    assert not api.jobs
    api.faults["job_results"] = [None, overloaded()]
    with pytest.raises(qb.SearchError, match="did not answer"):
        qb.hardware(run, **REAL, spsa_steps=2, max_shots=JOB + steps, retries=0)
    qb.hardware(run, **REAL, spsa_steps=2, max_shots=JOB + steps)
    assert [job["shots"] for job in api.jobs] == [320, 320, JOB]


def test_transient_errors_are_retried_with_a_bound(api, run):
    api.faults = {"program_run": [overloaded()], "job_get": [overloaded() for _ in range(4)]}
    with pytest.raises(qb.SearchError, match="did not answer in 3 attempts"):
        qb.hardware(run, **REAL, max_shots=2 * JOB, retries=2)
    assert len(api.faults["job_get"]) == 1
    api.faults["job_results"] = [RequestsApiError("connection reset")]
    qb.hardware(run, **REAL, max_shots=2 * JOB, retries=2)
    assert len(api.jobs) == 1


def test_an_attempt_that_may_have_arrived_counts_against_the_cap(api, run):
    api.faults["program_run"] = [overloaded()]
    with pytest.raises(qb.InputError, match=f"would have to be {2 * JOB}"):
        qb.hardware(run, **REAL, max_shots=JOB)
    assert not api.jobs


@pytest.mark.parametrize("retries", [0, 1])
def test_a_job_whose_answer_was_lost_is_found_by_its_tag(api, run, retries):
    api.lost_answers = 1
    if not retries:
        with pytest.raises(qb.SearchError, match="did not answer"):
            qb.hardware(run, **REAL, max_shots=JOB, retries=0)
    qb.hardware(run, **REAL, max_shots=JOB, retries=retries)
    assert len(api.jobs) == 1


def test_a_failed_or_refused_job_is_a_failed_trial(api, tmp_path):
    api.fates = ["Failed"]
    api.faults["program_run"] = [None, RequestsApiError("400 the circuit is too long", 400)]
    trials = search(tmp_path / "run").trials
    assert [trial.status for trial in trials] == ["failed"] * 2 + ["ok"]
    for trial, cause in zip(trials, ["fridge warmed up", "too long"], strict=False):
        assert cause in trial.error
    assert qb.load(tmp_path / "run").best.index == 2
    assert len(api.jobs) == 3


@pytest.mark.parametrize(
    ("call", "status"), [("program_run", 429), ("backend_status", 502), ("cloud_usage", -1)]
)
def test_an_attempt_that_cannot_have_arrived_is_repeated_and_costs_nothing(api, run, call, status):
    """We ask for the usage twice, and then the client does."""
    earlier = [None, None] if call == "cloud_usage" else []
    api.faults[call] = [*earlier, RequestsApiError("not now", status)]
    assert qb.hardware(run, **REAL, max_shots=JOB)["shots_sent"] == api.shots == JOB
    assert [e["event"] for e in events(run)] == ["sending", "refused", "sending", "sent", "done"]


@pytest.mark.parametrize("twirling", [False, True])
def test_jobs_keep_to_the_instruction_limit_with_twirls_and_pulses(api, monkeypatch, twirling):
    from qas_bench.config.device import DeviceOptions
    from qas_bench.devices.device import Device

    api.max_instructions = 9000
    monkeypatch.setattr("qas_bench.devices.batching.MAX_JOB_INSTRUCTIONS", api.max_instructions)
    chain = tuple(qb.Gate("cx", (q, q + 1)) for q in range(4))
    encoding = qb.Circuit(5, (qb.Gate("ry", (0,), (qb.Slot(0),)),))
    inputs = qb.Inputs.encoded(encoding, [[0.01 * row] for row in range(20 if twirling else 60)])
    options = DeviceOptions(shots=64, max_seconds=99, twirling=twirling, dynamical_decoupling="XY4")
    executor = Device(REAL["backend"], options).executor("")
    executor.measure(qb.Circuit(5, chain * 3), [], inputs, qb.Probabilities(5))
    assert len(api.jobs) > 1
    assert api.jobs[0]["instructions"] > 0.8 * api.max_instructions


def test_jobs_are_cut_at_the_services_limits(api, run, monkeypatch):
    monkeypatch.setattr("qas_bench.devices.batching.JOB_SHOTS", 25 * 400)
    result = qb.hardware(run, **REAL | {"shots": 400}, max_shots=10**6)
    assert [job["shots"] for job in api.jobs] == [10_000, 10_000, 4000]
    assert result["score"] == pytest.approx(result["simulated"]["score"], abs=0.015)
    monkeypatch.setattr("qas_bench.devices.batching.MAX_JOB_INSTRUCTIONS", 500)
    assert 6 < qb.hardware(run, **REAL, dry_run=True)["jobs"] < 60


def test_a_device_that_does_not_fit_is_refused_before_anything_is_sent(api, tmp_path):
    branching = {"space": "branching", "backend": "ibm:ibm_yorktown"}
    with pytest.raises(qb.Unsuitable, match="dynamic circuits"):
        search(tmp_path / "run", strategy="random", **branching)
    with pytest.raises(qb.Unsuitable, match="needs 6 qubits"):
        search(tmp_path / "run", task={"name": "state", "qubits": 6})
    with pytest.raises(qb.InputError, match="it has ibm_manila, ibm_yorktown"):
        search(tmp_path / "run", backend="ibm:manila")
    assert not api.jobs


def test_a_damaged_log_stops_all_sending_and_a_torn_one_does_not(api, run):
    qb.hardware(run, **REAL, max_shots=JOB)
    log = run / "jobs.jsonl"
    whole = log.read_bytes()
    log.write_bytes(b"x" + whole)
    with pytest.raises(qb.InputError, match="damaged at line 1"):
        qb.hardware(run, **REAL, max_shots=10 * JOB)
    log.write_bytes(whole[:-20])
    qb.hardware(run, **REAL, max_shots=JOB)
    assert [event["event"] for event in events(run)] == ["sending", "sent", "done"]
    assert len(api.jobs) == 1


def test_without_an_account_the_message_says_how_to_get_one(api, run, monkeypatch):
    api.faults["program_run"] = [runtime.IBMNotAuthorizedError(f"401: bad key {api.token}")]
    with pytest.raises(qb.InputError, match=r"bad key \*\*\*"):
        qb.hardware(run, **REAL, max_shots=JOB)
    qb.hardware(run, **REAL, max_shots=JOB)
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    with pytest.raises(qb.InputError, match="save_account"):
        qb.hardware(run, **REAL, max_shots=JOB)


def test_a_saved_accounts_token_is_struck_from_what_the_service_says(api, tmp_path, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    account = {"channel": "ibm_quantum_platform", "token": api.token}
    (api.folder / "accounts").write_text(json.dumps({"lab": account}))
    api.faults["program_run"] = [RequestsApiError(f"400 for apikey={api.token}", 400)]
    result = search(tmp_path / "run", budget=2, device={"account": "lab"})
    assert "apikey=***" in result.trials[0].error
    assert not holding(api.token, tmp_path / "run")


def holding(secret, folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert files
    return [path for path in files if secret.encode() in path.read_bytes()]


def test_a_run_killed_while_a_job_is_pending_resumes_without_sending_it_again(api, tmp_path):
    """On Ray, whose files are then searched for the token too."""
    out = tmp_path / "run"
    (api.folder / "hold").write_text("job0001")
    settings = TOY | {"plugins": f"{TOYS},{ibm_stand_in.__file__}", "backend": REAL["backend"]}
    device = {"device.shots": 10, "device.max_shots": 1200}
    # Ray's sockets need a shorter path than pytest's.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as ray_files:
        process = launch(
            "run",
            *words(**settings, **device, budget=3, runner="ray", workers=1, plots=False, out=out),
            env=os.environ | {"IBM_STAND_IN": str(api.folder), "RAY_TMPDIR": ray_files},
        )

        def pending():
            assert process.poll() is None, finish(process).stderr
            return len(journal(out)) == 1

        try:
            wait_until(pending, "the second job")
        finally:
            process.kill()
        said = finish(process)
        assert not holding(api.token, Path(ray_files))
    assert api.token not in said.stdout + said.stderr
    assert (len(api.jobs), len(journal(out))) == (3, 1)

    (api.folder / "hold").unlink()
    resumed = qb.resume(out, runner="local")
    assert [job["shots"] for job in api.jobs] == [300] * 4
    assert [e["job_id"] for e in events(out) if "job_id" in e] == [job["id"] for job in api.jobs]
    assert not holding(api.token, out)
    assert timeless(resumed.trials) == timeless(search(tmp_path / "unbroken").trials)
