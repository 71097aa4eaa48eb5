"""The TorchQuantum engine against the native one."""

import sys

import numpy as np
import pytest

import qas_bench as qb
from built_in import built_in
from qas_bench.circuits.gates import GATE_NAMES, ROTATIONS
from qas_bench.cli.main import main
from qas_bench.engines.native.engine import NativeEngine
from qas_bench.engines.state_vector import Batch
from qas_bench.engines.torchquantum import TorchQuantumEngine
from qas_bench.plugins.registry import Registry
from random_circuits import random_circuit, random_states
from running import TOY, toy_search, words

pytest.importorskip("torchquantum")
import torch

from qas_bench.circuits.torch_module import to_module
from qas_bench.engines import torch_program as engine


def assert_engines_agree(circuit, angles):
    qubits = circuit.qubits
    inputs = qb.Inputs.amplitudes(random_states(0, 3, qubits))
    terms = {"XY".ljust(qubits, "Z"): 0.7, "Z".ljust(qubits, "I"): -0.4, "X".rjust(qubits, "I"): 1}
    for objective in [
        qb.Classification(inputs, [0, 1, 1], "squared"),
        qb.Energy(qb.PauliSum(terms), inputs),
        qb.Infidelity(random_states(1, 1, qubits)[0]),
    ]:
        found = []
        for simulator in NativeEngine("double"), TorchQuantumEngine():
            outputs = simulator.measure(circuit, angles, objective.inputs, objective.measurement)
            loss_function = simulator.loss_function(circuit, objective)
            loss, gradient = loss_function.value_and_gradient(angles, objective.probe)
            found.append([*outputs.ravel(), loss, *gradient])
        assert found[1] == pytest.approx(found[0], abs=2e-5)


@pytest.mark.parametrize("name", built_in("spaces"))
def test_the_engines_agree_on_every_space(name):
    space, rng = Registry().get("space", name)(4, 1), np.random.default_rng(0)
    for _ in range(3):
        circuit = space.build(space.draw(rng))
        assert_engines_agree(circuit, rng.uniform(-3, 3, circuit.parameters))


def every_gate():
    drawn = [random_circuit(seed, 4, 30, ancillas=1, branches=True) for seed in range(8)]
    assert {gate.name for circuit, _ in drawn for gate in circuit.gates} == set(GATE_NAMES)
    return drawn


def test_the_engines_agree_on_every_gate_with_branches_and_ancillas():
    for circuit, angles in every_gate():
        assert_engines_agree(circuit, angles)


def test_a_batch_too_large_for_one_graph_is_differentiated_in_lots(monkeypatch):
    monkeypatch.setattr(engine, "GRAPH_BYTES", 1)
    assert_engines_agree(*random_circuit(0, 3, 8))


@pytest.mark.parametrize("gates", [(), (qb.Gate("h", (1,)), qb.Gate("rx", (0,), (0.3,)))])
def test_circuits_without_parameters_run(gates):
    assert_engines_agree(qb.Circuit(2, gates), np.empty(0))


def test_a_search_finds_what_the_native_engine_finds():
    native, theirs = toy_search(budget=3), toy_search(budget=3, engine="torchquantum")
    scores = [trial.score for trial in native.trials]
    assert [trial.score for trial in theirs.trials] == pytest.approx(scores, abs=2e-3)


def test_no_tensor_is_made_on_a_fixed_device():
    """The `meta` device, like CUDA, refuses to compute with a tensor of the CPU."""
    for circuit, angles in every_gate():
        module = to_module(circuit, angles).to("meta")
        probabilities = module(random_states(0, 2, 4))
        probabilities.sum().backward()
        assert probabilities.device.type == module.angles.grad.device.type == "meta"
        program = engine.TorchProgram(circuit, torch.device("meta"))
        batch = Batch(random_states(0, 2, 4), np.empty((2, 0)))
        assert program.forward(angles, batch).device.type == "meta"


def test_cuda_is_taken_when_there_is_one_unless_gpus_is_0(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    simulator = TorchQuantumEngine()
    assert simulator.device_name() == "cuda"
    simulator.gpus = 0
    assert simulator.device_name() == "cpu"


def test_workers_share_out_the_gpus_whole_or_in_fractions():
    from qas_bench.runners.tune import gpu_share

    shares = [gpu_share(None, True, gpus, workers) for gpus, workers in [(0, 2), (4, 2), (2, 7)]]
    assert shares == [0, 1, 0.25]
    assert (gpu_share(None, False, 2, 2), gpu_share(0.1, True, 1, 2)) == (0, 0.1)
    with pytest.raises(qb.InputError, match="Ray has 0 GPUs"):
        gpu_share(1, True, 0, 2)


def test_a_trained_circuit_is_a_module_that_trains_on():
    result = toy_search(budget=3, train={"steps": 2})
    task, module = result.task, result.model.to_torch()
    states, labels = torch.tensor(task.inputs.states()), torch.tensor(task.labels)
    expected = result.model.measure(task.inputs, qb.Probabilities())
    assert module(states).detach().numpy() == pytest.approx(expected, abs=1e-5)
    assert list(module.state_dict()) == ["angles"]

    optimizer, losses = torch.optim.SGD(module.parameters(), lr=0.3), []
    for _ in range(4):
        optimizer.zero_grad()
        losses.append(((module(states)[:, 1] - labels) ** 2).mean())
        losses[-1].backward()
        optimizer.step()
    assert losses[-1] < losses[0]
    with pytest.raises(qb.InputError, match="rows of 8 amplitudes"):
        module(torch.ones(2, 3))


def test_the_module_reads_the_readout_qubits_in_their_order():
    circuit, angles = random_circuit(2, 4, 20, branches=True)
    inputs = qb.Inputs.amplitudes(random_states(0, 2, 4))
    model = qb.exact_model(circuit, angles)
    expected = model.measure(inputs, qb.Probabilities(circuit.readout))
    assert model.to_torch()(inputs.states()).detach().numpy() == pytest.approx(expected, abs=1e-5)


def test_the_module_takes_features_and_passes_gradients_to_them():
    builder, rng = qb.CircuitBuilder(2), np.random.default_rng(0)
    for name in ROTATIONS:
        qubits = rng.permutation(2)[: qb.gate_shape(name).qubits]
        builder.add(name, *qubits, angles=[builder.feature_angle(2, 0)])
    circuit, rows = builder.build(), rng.normal(size=(3, 3))
    model = qb.exact_model(circuit, rng.normal(size=circuit.parameters))

    def native(rows):
        return model.measure(qb.Inputs.from_features(2, rows.reshape(3, 3)), qb.Probabilities())

    features = torch.tensor(rows, requires_grad=True)
    probabilities = model.to_torch()(features=features)
    assert probabilities.detach().numpy() == pytest.approx(native(rows), abs=1e-5)
    probabilities[:, 1].sum().backward()
    slopes = [
        (native(rows.ravel() + s) - native(rows.ravel() - s)) / 4e-3 for s in 2e-3 * np.eye(9)
    ]
    assert features.grad.ravel() == pytest.approx(np.sum(slopes, axis=1)[:, 1], abs=2e-3)
    with pytest.raises(qb.InputError, match="features= with 3 rows of 3 numbers"):
        model.to_torch()(torch.ones(3, 4))


def test_without_the_extra_the_message_gives_the_install_line(monkeypatch, capsys, tmp_path):
    monkeypatch.delitem(sys.modules, "qas_bench.circuits.torch_module")
    monkeypatch.delitem(sys.modules, "qas_bench.engines.torch_program")
    monkeypatch.setitem(sys.modules, "torchquantum", None)
    assert main(["run", *words(**TOY, engine="torchquantum", out=tmp_path / "run")]) == 2
    assert 'pip install "qas-bench[torchquantum]"' in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
