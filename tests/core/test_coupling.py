import pytest
from qiskit import qasm3

import qas_bench as qb

ISING = {"task": {"name": "hamiltonian", "qubits": 5}, "runner": "local", "train.steps": 2}
LIMA = {(0, 1), (1, 2), (1, 3), (3, 4)}


@pytest.mark.parametrize(
    ("coupling", "pairs"),
    [
        ("line", {(0, 1), (1, 2), (2, 3), (3, 4)}),
        ("star", {(0, 1), (0, 2), (0, 3), (0, 4)}),
        ([[3, 1], [0, 4]], {(1, 3), (0, 4)}),
        ("fake:lima", LIMA),
    ],
)
def test_every_trial_keeps_to_the_coupling(coupling, pairs):
    if pairs is LIMA:
        pytest.importorskip("qiskit_ibm_runtime")
    result = qb.search(
        strategy="ga", space="gates", coupling=coupling, budget=24, out=False, **ISING
    )
    gates = [gate for t in result.trials for gate in result.space.build(t.genotype).gates]
    assert {tuple(sorted(g.qubits)) for g in gates if len(g.qubits) == 2} == pairs
    exported = qasm3.loads(result.model.to_qasm())
    used = {
        tuple(sorted(exported.find_bit(q).index for q in step.qubits)) for step in exported.data
    }
    assert {pair for pair in used if len(pair) == 2} <= pairs


def test_a_space_that_cannot_keep_to_it_declines():
    with pytest.raises(qb.Unsuitable, match=r"genes.*qubits 0 and 4, which are not coupled"):
        qb.search(strategy="random", space="genes", coupling="line", out=False, **ISING)
    assert qb.search(
        strategy="random", space="genes", coupling="ring", budget=2, out=False, **ISING
    )


@pytest.mark.parametrize("qubits", [2, 21, 100, 156])
def test_a_part_of_a_device_is_connected(qubits):
    pytest.importorskip("qiskit_ibm_runtime")
    coupling = qb.Coupling.of("fake:kingston", qubits)
    assert (coupling.qubits, coupling.connected) == (qubits, True)


@pytest.mark.parametrize(
    ("coupling", "message"),
    [("lin", "Did you mean 'line'"), ([[0, 5]], "from 0 to 4"), ("fake:armonk", "has 1")],
)
def test_bad_couplings_are_refused(coupling, message):
    if "fake" in str(coupling):
        pytest.importorskip("qiskit_ibm_runtime")
    with pytest.raises(qb.InputError, match=message):
        qb.search(strategy="random", space="gates", coupling=coupling, out=False, **ISING)
