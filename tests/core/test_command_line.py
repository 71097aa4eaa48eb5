import json
import subprocess
import sys

import pytest
from PIL import Image

from qas_bench.cli.main import COMMANDS, main
from running import TOY, TOYS, journal, words

RUN = ["run", *words(**TOY, runner="local", budget=10)]


def test_a_run_writes_its_folder_and_shows_a_summary(tmp_path, capsys):
    out = tmp_path / "ma première recherche"
    assert main([*RUN, f"out={out}"]) == 0
    shown, result = capsys.readouterr(), json.loads((out / "result.json").read_text())
    assert "10/10 trials, best score" in shown.err
    assert f"{result['best']['metrics']['test_accuracy']:.1%}" in shown.out
    assert str(out) in shown.out
    assert (result["format"], result["strategy"], result["seed"]) == (2, "climb", 0)
    sizes = {"parameters", "gates", "cx_count", "depth", "train_steps", "train_seconds"}
    assert sizes <= set(result["best"]["metrics"])
    assert [line["index"] for line in journal(out)] == list(range(result["trials"]))
    assert result["best"]["score"] == max(line["score"] for line in journal(out))
    for picture in ("circuit.png", "progress.png"):
        assert Image.open(out / picture).convert("L").getextrema()[0] < 50

    assert main(["run", f"config={out}/config.yaml", f"out={tmp_path}/again", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["best"]["score"] == result["best"]["score"]


def test_a_long_list_of_gates_is_shown_as_counts(tmp_path, capsys):
    header = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\n'
    (tmp_path / "long.qasm").write_text(header + "h q[0];\ncx q[0],q[1];\nh q[1];\n" * 10)
    settings = words(circuit=tmp_path / "long.qasm", task="state", out=tmp_path / "run")
    assert main(["evaluate", *settings, "task.target=ghz", "task.qubits=2", "plots=false"]) == 0
    shown = capsys.readouterr().out
    assert "20 h, 10 cx on 2 qubits" in shown
    assert "cx 0,1" not in shown


def test_nothing_is_overwritten(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main([*RUN, "plots=false"]) == main([*RUN, "plots=false"]) == 0
    first, _ = sorted((tmp_path / "runs").iterdir())
    before = {path: path.read_bytes() for path in first.iterdir()}
    for out, complaint in [(first, "already holds a run"), (tmp_path, "is not empty")]:
        assert main([*RUN, "seed=1", f"out={out}"]) == 2
        assert complaint in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in first.iterdir()}


def test_evaluate_trains_the_free_angles_of_a_file(tmp_path, capsys):
    (tmp_path / "c.qasm").write_text(
        'OPENQASM 3.0; include "stdgates.inc"; input float a; input float b; qubit[3] q;'
        "cry(a) q[2], q[0]; ry(b) q[0];"
    )
    given = words(circuit=tmp_path / "c.qasm", task="blobs", plugins=TOYS, plots="false")
    assert main(["evaluate", *given, "train.steps=60", f"out={tmp_path}/out", "--json"]) == 0
    metrics = json.loads(capsys.readouterr().out)["best"]["metrics"]
    assert (metrics["parameters"], metrics["train_steps"]) == (2, 60)
    assert metrics["test_accuracy"] > 0.7


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("runn", "Did you mean 'run'?"),
        ("run strategy=randon", "Did you mean 'random'? Choices: adapt, "),
        ("run budgte=5", "Did you mean 'budget'?"),
        ("run strategy=ga strategy.bacth=3", "Did you mean 'strategy.batch'?"),
        ("run train.optimizer=adan", "Did you mean 'adam'?"),
        ("run limit.cx=3", "unknown metric 'cx'"),
        ("run budget=-1", "budget=-1: Input should be greater than 0"),
        ("run budget=2.5", "whole number"),
        ("run budget", "expected key=value"),
        ("run seed=1 seed=2", "given twice"),
        ("run config=absent.yaml", "cannot read absent.yaml"),
        ("run plugins=absent.py", "does not exist"),
        ("run address=127.0.0.1", "expected HOST:PORT"),
        ("resume absent", "there is no such folder"),
        ("evaluate task=iris", "circuit= is required"),
        ("list tabel", "Did you mean 'table'?"),
    ],
)
def test_bad_input_is_one_message_and_exit_2(arguments, complaint, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("qas_bench.runners.cluster._initialise", None)
    assert main(arguments.split()) == 2
    shown = capsys.readouterr()
    assert complaint in shown.err
    assert (shown.out, shown.err.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])


def loaded_by(code):
    report = "; import sys; print(*{name.split('.')[0] for name in sys.modules})"
    done = subprocess.run([sys.executable, "-c", code + report], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_help_loads_no_heavy_library():
    code = f"from qas_bench.cli.main import *; [load_command(c) for c in {list(COMMANDS)}]"
    heavy = {"torch", "qiskit", "ray", "numba", "scipy", "sklearn", "pandas", "matplotlib"}
    assert not heavy & loaded_by(code)


def test_a_ga_search_loads_neither_torch_nor_qiskit():
    settings = "strategy='ga', space='genes', task='iris', budget=12, runner='local', out=False"
    loaded = loaded_by(f"import qas_bench; qas_bench.search({settings})")
    assert "numba" in loaded
    assert not {"torch", "qiskit"} & loaded


def test_the_tradeoff_names_the_file_whose_sizes_it_shows(tmp_path, capsys):
    settings = words(strategy="ga", space="genes", task="iris", budget=16, runner="local")
    assert main(["run", *settings, "train.steps=5", "plots=false", f"out={tmp_path}"]) == 0
    result = json.loads((tmp_path / "result.json").read_text())
    row = next(line for line in capsys.readouterr().out.splitlines() if "smallest.qasm" in line)
    assert int(row.split()[0]) == result["smallest"]["metrics"]["cx_count"]
