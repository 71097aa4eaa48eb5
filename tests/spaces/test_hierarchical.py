"""The two spaces that are built from motifs."""

import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qas_bench as qb
from qas_bench.plugins.choices import Chooser
from qas_bench.testing import check_space
from qas_spaces.binary_tree import BinaryTree
from qas_spaces.hierarchical import Hierarchical
from qas_spaces.hierarchical.cells import depth, entries
from qas_spaces.motifs import Qconv, Qfree, Qpool, Qunmask, parse
from qas_tasks.classification.iris import Iris

WIDE = {
    "primitive": ["Qconv", "Qpool", "Qdense", "Qfree"],
    "mapping": ["ry", "su3", "Qfree(3) + Qdense(mapping='crx', share=False)"],
    "pooling": ["cx", "csu3"],
    "share": [True, False],
    "stem": "Qconv(mapping='hadamard')",
}
VARIANTS = [
    (Hierarchical, {}),
    (Hierarchical, {"grammar": "flat"}),
    (Hierarchical, {"drawn_layers": 1, "repeat": 1, "mutation": "replace"}),
    (Hierarchical, WIDE),
    (BinaryTree, {"pooling": ["cx", "crz_crx"]}),
]


@pytest.mark.parametrize(("kind", "options"), VARIANTS)
@given(qubits=st.integers(2, 10), reads=st.integers(1, 4), seed=st.integers(0, 2**32))
@settings(max_examples=30)
def test_every_operator_gives_a_circuit_that_survives_json_and_its_text(
    kind, options, qubits, reads, seed
):
    space, rng = kind(qubits, min(reads, qubits), **options), np.random.default_rng(seed)
    first, second = space.draw(rng), space.draw(rng)
    parents = json.dumps([first, second])
    assert space.sample(Chooser(rng, space.choices(first))) == first
    mutant = space.mutate(first, rng)
    child = space.crossover(mutant, second, rng)
    for genotype in (first, mutant, child, space.extend(child, rng)):
        stored = json.loads(json.dumps(genotype))
        circuit = space.build(genotype)
        assert stored == genotype
        assert space.build(stored) == circuit
        assert (circuit.qubits, len(circuit.readout)) == (qubits, space.reads)
        assert parse(space.describe(genotype)).circuit(reads=space.reads) == circuit
    assert json.dumps([first, second]) == parents


def test_the_trees_have_the_parameters_of_table_1():
    reference = {"stride": 1, "filter": "even", "pool_stride": 0}
    space = BinaryTree(8, **reference)
    counts = [space.build(genotype).parameters for genotype in space.enumerate()]
    assert counts == [6, 6, 12, 18, 18, 18, 30, 30]
    pooled = BinaryTree(8, ansatz="a", pooling="crz_crx", **reference)
    assert pooled.build(next(pooled.enumerate())).parameters == 12


def test_there_are_168_different_trees_of_20_unitaries_on_8_qubits():
    space = BinaryTree(8, ansatz="a")
    circuits = [space.build(genotype) for genotype in space.enumerate()]
    assert space.size() == len({circuit.hash for circuit in circuits}) == 168
    assert {circuit.cx_count for circuit in circuits} == {20}


@pytest.mark.parametrize("qubits", range(2, 12))
def test_a_tree_of_any_size_pools_all_but_the_qubit_that_is_read(qubits):
    space = BinaryTree(qubits, ansatz="g")
    circuit = space.build(space.draw(np.random.default_rng(qubits)))
    pooled = [gate.qubits[0] for gate in circuit.gates if gate.name == "cx"]
    assert sorted([*pooled, *circuit.readout]) == list(range(qubits))


def conv(mapping):
    return {"kind": "Qconv", "mapping": mapping}


def pool(name):
    return {"kind": "Qpool", "mapping": "cx", "filter": name}


def crossed(space, first, second):
    parents = ({"cell": cell, "repeat": 1} for cell in (first, second))
    return space.crossover(*parents, np.random.default_rng(0))["cell"]


def test_crossover_joins_end_to_end_and_interleaves_where_it_cannot():
    a, b, c, left, odd = conv("a"), conv("b"), conv("c"), pool("left"), pool("odd")
    assert crossed(Hierarchical(4), [a, left], [b, odd]) == [a, left, b, odd]
    assert crossed(Hierarchical(4), [a, left, left], [b, c, odd]) == [a, b, left, c, left]
    assert crossed(Hierarchical(4, layers=3), [a, left], [b, odd]) == [a, b, left]


def test_the_papers_mutation_replaces_one_primitive():
    space, rng = Hierarchical(8, mutation="replace"), np.random.default_rng(0)
    for _ in range(30):
        parent = space.draw(rng)
        child = space.mutate(parent, rng)
        assert sum(a != b for a, b in zip(parent["cell"], child["cell"], strict=True)) == 1


def test_adjusting_always_changes_something_and_reaches_every_length():
    space, rng = Hierarchical(8, mutation="adjust", layers=3), np.random.default_rng(0)
    walk = [space.draw(rng)]
    for _ in range(200):
        walk.append(space.mutate(walk[-1], rng))
        assert walk[-1] != walk[-2]
    assert {len(genotype["cell"]) for genotype in walk} == {1, 2, 3}


def test_an_extension_is_its_parent_while_the_new_angles_are_zero():
    space, rng = Hierarchical(6, drawn_layers=3, repeat=1, density=200), np.random.default_rng(0)
    for _ in range(30):
        parent = space.draw(rng)
        small, large = space.build(parent), space.build(space.extend(parent, rng))
        added = large.parameters - small.parameters
        assert added > 0
        spans = (range(first, first + added) for first in range(small.parameters + 1))
        assert small in [large.without(span) for span in spans]


def test_a_genotype_fits_any_number_of_qubits():
    genotype = {"cell": [conv("g"), pool("even")], "repeat": 3}
    for qubits in (5, 8, 15):
        tree = Qfree(qubits) + (Qconv(mapping="g") + Qpool(0, "even")) * 3
        assert Hierarchical(qubits).build(genotype) == tree.circuit()


def test_nothing_is_pooled_when_every_qubit_is_read():
    space, rng = Hierarchical(4, 4), np.random.default_rng(0)
    genotypes = [space.draw(rng) for _ in range(30)]
    assert not any("Qpool" in space.describe(genotype) for genotype in genotypes)
    assert {space.build(genotype).readout for genotype in genotypes} == {(0, 1, 2, 3)}


def test_a_stem_without_layers_is_the_only_circuit():
    text = "Qfree(4) + Qpool(stride=0, filter='odd', mapping='crx') * 2"
    space = Hierarchical(4, stem=text, layers=0)
    assert [space.describe(genotype) for genotype in space.enumerate()] == [text]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mapping": "cnot"}, "mapping 'cnot'"),
        ({"filter": "middle"}, "filter must be"),
        ({"pooling": "ry(half)"}, "an angle is"),
        ({"stride": 500}, "stride"),
        ({"repeat": 500}, "1,000 primitives"),
        ({"stem": "Qfree(9)"}, "9"),
        ({"stem": "Qfree(4) -"}, "not a motif"),
        ({"mapping": "su5", "primitive": "Qconv"}, "no primitive"),
    ],
)
def test_bad_options_are_refused_before_the_search(options, cause):
    with pytest.raises(qb.InputError, match=cause):
        Hierarchical(4, **options)


def test_one_qubit_has_motifs_but_no_tree():
    space = Hierarchical(1)
    assert space.build(space.draw(np.random.default_rng(0))).parameters
    with pytest.raises(qb.Unsuitable):
        BinaryTree(1)


def test_primitives_without_room_or_qubits_are_left_out():
    genotype = {"cell": [conv("cz"), pool("even")], "repeat": 5}
    convolution, pooling = Qconv(mapping="cz"), Qpool(0, "even")
    whole = Qfree(8) + (convolution + pooling) * 3
    assert Hierarchical(8).describe(genotype) == str(whole)
    assert Hierarchical(8, density=1.9).describe(genotype) != str(whole)
    assert Hierarchical(8, density=1.9).build(genotype).cx_count <= 15


def test_commas_separate_alternatives_but_not_the_arguments_of_a_motif():
    text = "Qfree(2) + Qconv(1, 2)"
    options = Hierarchical(4, filter="odd,001", stride="1,3", share="true", mapping=text).options
    assert (options.filter, options.stride) == (("odd", "001"), (1, 3))
    assert (options.share, options.mapping) == ((True,), (text,))


def test_a_search_can_choose_fixed_angles_and_extends_without_them():
    space = Hierarchical(4, mapping=["rx(pi/2)", "ry"], primitive="Qconv", repeat=1, layers=3)
    rng, names = np.random.default_rng(0), set()
    for _ in range(10):
        parent = space.draw(rng)
        gates = space.build(parent).gates
        names |= {(gate.name, gate.angles) for gate in gates}
        if len(parent["cell"]) < 3:
            assert (
                space.build(space.extend(parent, rng)).parameters > space.build(parent).parameters
            )
    assert ("rx", (np.pi / 2,)) in names


def uploading(**options):
    return Hierarchical.for_task(Iris(encoding="circuit", qubits=6), **options)


def test_with_uploads_it_conforms():
    check_space(Hierarchical, task=Iris(encoding="circuit", qubits=5), samples=10)


def test_evolution_nests_motifs_uses_every_primitive_and_never_loses_the_data():
    space, rng = uploading(), np.random.default_rng(0)
    cells = []
    for _ in range(12):
        genotype = space.draw(rng)
        for _ in range(25):
            genotype = space.mutate(genotype, rng)
            cells.append(genotype["cell"])
            assert len(genotype["cell"]) <= space.options.layers
        circuit = space.build(genotype)
        assert circuit.features == 4
        assert parse(space.describe(genotype)).circuit(features=4) == circuit
    assert max(map(depth, cells)) >= 2
    assert {entry["kind"] for cell in cells for entry in entries(cell)} == set(
        space.options.primitive
    )


def test_a_local_mutation_keeps_more_of_the_circuit_than_the_papers():
    def kept(mutation):
        space, rng = Hierarchical(6, grammar="nested", mutation=mutation), np.random.default_rng(0)
        shares = []
        for _ in range(80):
            parent = space.draw(rng)
            old, new = (
                Counter(gate[:2] for gate in space.build(genotype).gates)
                for genotype in (parent, space.mutate(parent, rng))
            )
            shares.append((old & new).total() / max(1, (old | new).total()))
        return np.mean(shares)

    assert kept("local") > kept("replace") + 0.1


def test_a_crossover_can_make_one_parent_a_mapping_in_the_other():
    first, second = [conv("a")], [conv("b"), conv("c")]
    parents = [{"cell": cell, "repeat": 1} for cell in (first, second)]
    space, rng = Hierarchical(6), np.random.default_rng(0)
    last = [space.crossover(*parents, rng)["cell"][-1]["mapping"] for _ in range(20)]
    assert second in [mapping["cell"] for mapping in last if isinstance(mapping, dict)]


def test_a_nested_cell_is_the_motif_that_one_would_write():
    inner = {"qubits": 3, "cell": [conv("ry"), conv("rzx")]}
    cell = [pool("even"), conv(inner), {"kind": "Qunmask"}, {"kind": "Qunmask"}]
    mapping = Qfree(3) + Qconv(mapping="ry") + Qconv(mapping="rzx")
    motif = Qfree(8) + Qpool(0, "even") + Qconv(mapping=mapping) + Qunmask()
    assert Hierarchical(8, density=10).describe({"cell": cell, "repeat": 1}) == str(motif)
    # Four edges with four unitaries each are more than two for each of eight qubits leave room for.
    assert "Qconv" not in Hierarchical(8, density=2).describe({"cell": cell, "repeat": 1})
