"""The task `qgan` and its discriminator."""

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.quantum_info import Statevector
from scipy.optimize import approx_fprime
from scipy.special import expit
from scipy.stats import entropy

import qas_bench as qb
from qas_tasks.papers.discriminator import Discriminator
from qas_tasks.papers.qgan import Qgan

REAL, GENERATED = np.array([0.1, 0.4, 0.2, 0.3]), np.array([0.4, 0.2, 0.2, 0.2])


@pytest.fixture(scope="module")
def generator():
    builder = qb.CircuitBuilder(3)
    for layer in range(4):
        for qubit in range(3 if layer else 0):
            builder.add("cz", qubit, (qubit + 1) % 3)
        for qubit in range(3):
            builder.add("ry", qubit)
    return builder.build()


def test_the_discriminators_gradient_is_that_of_finite_differences():
    network = Discriminator(4, np.random.default_rng(0))
    gradient = network.gradient(REAL, GENERATED)

    def loss(weights):
        network.weights[:] = weights
        network.forward()
        return -REAL @ np.log(expit(network.logits)) - GENERATED @ np.log(expit(-network.logits))

    assert gradient == pytest.approx(approx_fprime(network.weights.copy(), loss), abs=1e-6)


def test_the_discriminator_learns_the_odds():
    network = Discriminator(4, np.random.default_rng(0))
    for _ in range(1000):
        network.learn(REAL, GENERATED)
    assert network.logits == pytest.approx(np.log(REAL / GENERATED), abs=0.02)


def test_the_target_is_the_rounded_mixture():
    rng = np.random.default_rng(0)
    draws = np.concatenate([rng.normal(0.5, 1, 200_000), rng.normal(3.5, 0.5, 200_000)])
    kept = draws[(draws >= 0) & (draws <= 7)].round().astype(int)
    real = Qgan(samples=10**7).objectives()[0].real
    assert real == pytest.approx(np.bincount(kept, minlength=8) / len(kept), abs=0.003)


def test_a_generator_learns_from_the_discriminator_alone(tmp_path, generator):
    result = qb.evaluate(generator, task="qgan", out=tmp_path, plots=False)
    generated = Statevector(qasm3.load(tmp_path / "best.qasm").reverse_bits()).probabilities()
    expected = entropy(generated, np.maximum(result.task.objectives()[0].real, 1e-10))
    assert [result.metrics["relative_entropy"], -result.best.score] == pytest.approx([expected] * 2)
    assert expected < 0.2  # The starting state, |000>, has 2.3.


def test_training_on_the_relative_entropy_reaches_the_samples(generator):
    task = {"name": "qgan", "loss": "relative_entropy"}
    result = qb.evaluate(generator, task=task, train={"restarts": 4}, out=False)
    assert result.metrics["relative_entropy"] < 1e-6 < result.metrics["test_relative_entropy"]


def test_a_trial_does_not_depend_on_those_before_it():
    settings = {"task": "qgan", "train": {"steps": 20}, "metrics": ["gradient_variance"]}
    result = qb.search(
        strategy="random", space="gates", budget=3, runner="local", out=False, **settings
    )
    last = result.trials[-1]
    alone = qb.evaluate(result.space.build(last.genotype), out=False, **settings).best
    assert (alone.score, alone.metrics) == (last.score, last.metrics)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"qubits": 40}, "PiB"), ({"modes": [[100, 1]]}, "no samples"), ({"modes": []}, "task.modes")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(qb.InputError, match=message):
        Qgan(**options)
