"""Qiskit alone scores each molecule's record from its exported file."""

import re
from pathlib import Path

import pytest
import yaml
from qiskit import qasm3, transpile
from qiskit.quantum_info import SparsePauliOp, Statevector

RECORDS = Path(__file__).parents[2] / "experiments" / "records"
FEWEST_ELSEWHERE = {
    "H2O_stretched_4e4o": 36,
    "H4_1.0": 80,
    "LiH_3.0": 58,
    "BeH2_2.0": 266,
    "BeH2_3.0": 221,
    "H6_1.5": 812,
    "H6_3.0": 741,
}


@pytest.mark.filterwarnings("ignore::qiskit.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("kind", ["", "_line", "_excitations"])
@pytest.mark.parametrize("name", FEWEST_ELSEWHERE)
def test_a_record_is_chemically_accurate_in_the_cx_that_it_claims(name, kind, data_dir):
    config = (RECORDS / f"{name}{kind}.yaml").read_text()
    claimed_cx, claimed_error = re.match(r"# (\d+) CX at (\S+) mHa", config).groups()
    text = (data_dir / yaml.safe_load(config)["task"]["path"]).read_text()
    terms = [(p[::-1], float(c)) for c, p in re.findall(r"^(\S+) ([IXYZ]+)$", text, re.MULTILINE)]
    exact = float(re.search(r"exact energy (\S+)", text)[1])

    # Qiskit's usual reader takes seconds for each thousand gates.
    circuit = qasm3.load_experimental(str(RECORDS / f"{name}{kind}.qasm"))
    error = Statevector(circuit).expectation_value(SparsePauliOp.from_list(terms)).real - exact
    assert 0 < error <= 1.5936e-3
    assert 1e3 * error == pytest.approx(float(claimed_error), abs=1e-3)
    plain = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    pairs = [[plain.find_bit(q).index for q in cx.qubits] for cx in plain.get_instructions("cx")]
    assert len(pairs) == int(claimed_cx) < FEWEST_ELSEWHERE[name]
    assert kind != "_line" or all(abs(a - b) == 1 for a, b in pairs)
