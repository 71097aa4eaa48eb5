"""The space `motif`, and the strategy that searches it."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qas_bench as qb
from qas_spaces.any_width import AnyWidth
from qas_spaces.any_width.edits import walk
from qas_spaces.motifs import parse


@pytest.fixture(scope="module")
def lineage():
    space, rng = AnyWidth(5, 5), np.random.default_rng(0)
    genotypes = [space.draw(rng)]
    for step in range(150):
        mate = space.draw(rng)
        child = space.crossover(mate, genotypes[-1], rng) if step % 10 == 0 else genotypes[-1]
        genotypes.append(space.mutate(child, rng))
    return genotypes


def test_mutations_reach_nested_and_recursive_motifs_within_the_bound(lineage):
    entries = [[cell[i] for cell, i in walk(genotype["cell"])] for genotype in lineage]
    assert max(map(len, entries)) == AnyWidth.Options().primitives
    assert any("qubits" in entry for each in entries for entry in each)
    assert any(entry["kind"] == "Qrecurse" for each in entries for entry in each)


def test_the_description_spells_the_circuit(lineage):
    space = AnyWidth(5, 5)
    for genotype in lineage[::3]:
        assert parse(space.describe(genotype)).circuit(reads=5) == space.build(genotype)


def test_a_motif_has_the_same_angles_on_more_qubits(lineage):
    narrow, wide = AnyWidth(5, 5), AnyWidth(9, 9)
    for genotype in lineage[::3]:
        angles = 1.0 + np.arange(narrow.build(genotype).parameters)[np.newaxis]
        carried, wide_angles = wide.transfer(narrow, genotype, angles)
        assert wide_angles.shape == (1, wide.build(carried).parameters)
        assert sorted(wide_angles[wide_angles > 0]) == angles[0].tolist()


def test_a_layer_that_never_had_qubits_is_not_carried_over():
    halve = {"kind": "Qpool", "gate": "cx", "filter": "odd"}
    genotype = {"cell": [halve, halve, {"kind": "Qconv", "gate": "swap"}]}
    wide = AnyWidth(16, 16)
    carried, _ = wide.transfer(AnyWidth(4, 4), genotype, np.empty((1, 0)))
    assert {gate.name for gate in wide.build(carried).gates} == {"cx"}


@pytest.mark.parametrize("gate", ["su2", "a", "ry(pi)", "cxx"])
def test_only_single_gates_are_taken(gate):
    with pytest.raises(qb.InputError, match=gate[:2]):
        AnyWidth(4, gates=[gate])


def test_the_preset_finds_ghz_for_any_width_and_then_stops(monkeypatch):
    monkeypatch.setattr("qas_strategies.general.elites.POLISH", 10)
    result = qb.search(preset="motif", space={"gates": ["hadamard", "cx"]}, out=False)
    assert result.summary["stopped"] == "converged"
    probabilities = Statevector(result.at_width(9).to_qiskit()).probabilities()
    assert probabilities[[0, -1]] == pytest.approx([0.5, 0.5])
