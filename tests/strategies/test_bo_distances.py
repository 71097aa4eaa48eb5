"""Duong's distances against the authors' figures, Qiskit, path counting and a linear program."""

from itertools import combinations, pairwise, product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from scipy.linalg import logm
from scipy.optimize import linprog
from scipy.stats import spearmanr

import qas_bench as qb
from qas_spaces.gates import Gates
from qas_strategies.papers.bo.distances import (
    STRUCTURE_WEIGHTS,
    GateCountDistance,
    Transport,
    _checked,
    transport_solver,
)
from qas_strategies.papers.bo.gates import (
    _operation,
    controlled_to_plain,
    core_distance,
    embedded,
    gate_distance,
    placed,
    shape_distance,
    unbiased_states,
)
from qas_strategies.papers.bo.graph import Graph, _placed, gate_masses, runs

PLAIN = ["rx 0", "ry 1", "rz 0", "rxx 0 1", "ryy 0 1", "rzz 0 1"]
CONTROLLED = ["crx 0 1", "cry 1 0", "crz 0 1"]


def circuit(text, qubits=4):
    builder = qb.CircuitBuilder(qubits)
    for name, *on in map(str.split, filter(None, text.split(";"))):
        builder.add(name, *map(int, on))
    return builder.build()


def node(text):
    return placed(circuit(text, 9).gates)


def generator(text):
    (gate,) = circuit(text).gates
    return embedded(gate.generators()[0], gate.qubits, 2)


def random_graphs(count, qubits=3, **options):
    space, rng = Gates(qubits, **options), np.random.default_rng(0)
    return [Graph(space.build(space.draw(rng))) for _ in range(count)]


def awkward_graphs():
    branched = qb.CircuitBuilder(6)
    branched.add("csu", 0, branched.ancilla())
    for outcome in (0, 1):
        branched.add("so", 1, 2, when=qb.Condition((0,), (outcome,)))
    texts = ["", "h 0", "h 0; cx 0 1", "su 0 1 2 3 4", "su 5 4 3 2 1; rx 0", "csu 2 0 1; so 0 5"]
    still = qb.Circuit(6, (qb.Gate("rx", (0,), (0.0,)), qb.Gate("rz", (1,), (0.3,))))
    return [Graph(c) for c in (*(circuit(text, 6) for text in texts), branched.build(), still)]


@pytest.mark.parametrize(
    ("first", "second", "published"),
    [
        ("rx 0", "rz 0", 0.7071),
        ("rx 0", "rz 1", 0.5),
        ("rx 0", "rx 1", 0.5),
        ("h 0", "x 0", 0.3827),
        ("x 0", "z 0", 0.7071),
        ("rx 0", "crx 0 1", 0.7071),
        ("rx 1", "crx 0 1", 0.5),
        ("rx 2", "crx 0 1", 0.75),
        ("crx 0 1", "crz 0 1", 0.7071),
        ("crx 0 1", "crz 1 0", 0.8090),
        ("cx 0 1", "cx 1 0", 0.8660),
        ("rxx 0 1", "rzz 0 1", 0.5),
    ],
)
def test_core_distances_are_the_authors(first, second, published):
    assert core_distance(node(first), node(second)) == pytest.approx(published, abs=1e-4)


def test_core_distance_on_the_touched_qubits_is_that_on_the_whole_register():
    def hamiltonian(gates):
        whole = QuantumCircuit(5)
        for gate in gates:
            getattr(whole, gate.name)(*[1.0] * len(gate.angles), *gate.qubits)
        logarithm = -1j * logm(Operator(whole).data)
        return logarithm / np.linalg.norm(logarithm, "nuc")

    texts = ["ry 3", "crz 4 1", "cry 1 3", "rxx 0 2", "ry 1; crx 4 1; rz 4", "crx 2 0; ry 0"]
    for first, second in combinations(texts, 2):
        gap = hamiltonian(circuit(first, 5).gates) - hamiltonian(circuit(second, 5).gates)
        expected = np.linalg.norm(gap, "nuc") / 2
        assert core_distance(node(first), node(second)) == pytest.approx(expected)


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
def test_the_anchor_states_are_mutually_unbiased_bases(qubits):
    size, states = 2**qubits, unbiased_states(qubits)
    same_basis = np.kron(np.eye(size + 1), np.ones((size, size)))
    expected = np.where(same_basis, np.eye(len(states)), 1 / size)
    np.testing.assert_allclose(np.abs(states @ states.conj().T) ** 2, expected, atol=1e-12)


def test_rotations_have_two_shapes():
    for first, second in (*combinations(PLAIN, 2), *combinations(CONTROLLED, 2)):
        assert shape_distance(generator(first), generator(second)) == pytest.approx(0, abs=1e-9)
    for first, second in product(PLAIN, CONTROLLED):
        distance = shape_distance(generator(first), generator(second))
        assert distance == pytest.approx(0.129, abs=5e-4)


@pytest.mark.parametrize(
    ("qubits", "published", "tolerance"), [(2, 0.129, 5e-4), (3, 0.145, 2e-3), (4, 0.153, 2e-3)]
)
def test_shape_distances_are_the_authors(qubits, published, tolerance):
    assert controlled_to_plain(qubits) == pytest.approx(published, abs=tolerance)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("rx 1", "crx 0 1", (0.5 + 0.129) / 2),
        ("rx 2", "crx 0 1", (0.75 + 0.145) / 2),
        ("rx 0", "rz 0", 0.7071 / 2),
        ("h 0", "x 0", 0.3827 / 2),
        ("cz 0 1", "cz 1 0", 0),
        ("x 0", "rx 0", np.inf),
    ],
)
def test_gate_distance_is_the_mean_of_core_and_shape(first, second, expected):
    assert gate_distance(node(first), node(second)) == pytest.approx(expected, abs=1e-3)
    assert gate_distance(node(first), node(second)) == gate_distance(node(second), node(first))


@pytest.mark.parametrize(
    ("text", "masses"),
    [
        ("rx 0; crz 0 1", [3, 15]),
        ("rx 0; h 0; crz 0 1; cx 1 0", [3, 0.9, 15, 0.9]),
        ("rx 0; ry 1; rx 0; rx 0", [1, 3, 1, 1]),
        ("rzz 0 1; rx 1; rzz 0 1", [15, 3, 15]),
        ("su 0 1", [225]),
        ("h 0; cx 0 1", [0.3, 0.3]),
        ("", []),
    ],
)
def test_masses(text, masses):
    assert gate_masses(circuit(text).gates) == pytest.approx(masses)


def test_positions_are_those_of_all_paths_written_out():
    for graph in random_graphs(10):
        gates, after = graph.circuit.gates, {}
        for q in range(3):
            wire = [("in", q), *(i for i, g in enumerate(gates) if q in g.qubits), ("out", q)]
            for a, b in pairwise(wire):
                after.setdefault(a, set()).add(b)

        def lengths(a, b, after=after):
            return [0] if a == b else [1 + n for c in after.get(a, ()) for n in lengths(c, b)]

        longest = max(n for p, q in np.ndindex(3, 3) for n in lengths(("in", p), ("out", q)))
        for i, position in enumerate(graph.positions):
            sides = (
                [lengths(("in", q), i) for q in range(3)],
                [lengths(i, ("out", q)) for q in range(3)],
            )
            expected = [f(n or [longest]) for s in sides for f in (min, max, np.mean) for n in s]
            np.testing.assert_allclose(position, expected)


def test_more_paths_than_a_float_can_count():
    graph = Graph(circuit("cx 0 1; h 0; h 1;" * 1100, 2))
    assert graph.positions[-1, :6] == pytest.approx(2200)


def test_a_run_is_one_copy_of_a_shared_motif():
    builder = qb.CircuitBuilder(4)
    first, second = builder.slots(2)
    for a in range(3):
        builder.add("ry", a, angles=[first])
        builder.add("ry", a + 1, angles=[second])
        builder.add("cx", a, a + 1)
    built = builder.build()
    assert [len(run) for run in runs(built.gates)] == [3, 3, 3]
    merged = Graph(built, merge=True)
    assert len({operation for operation, _ in merged.nodes}) == 1
    assert merged.mass == pytest.approx(Graph(built).mass)


def test_a_sample_of_a_long_circuit_keeps_its_mass_and_its_neighbours():
    space, rng = Gates(6, length=80), np.random.default_rng(0)
    parent = space.draw(rng)
    others = [space.mutate(parent, rng) for _ in range(5)] + [space.draw(rng) for _ in range(5)]
    circuits = [space.build(genotype) for genotype in (parent, *others)]
    graphs = [Graph(each, max_nodes=20) for each in circuits]
    assert {len(graph.nodes) for graph in graphs} == {20}
    assert [g.masses.sum() for g in graphs] == pytest.approx([Graph(c).mass for c in circuits])
    distances = Transport().among(graphs)[0, 0]
    assert 3 * distances[1:6].mean() < distances[6:].min()


def test_transport_solves_the_papers_linear_program():
    graphs = random_graphs(5)
    distances = Transport().among(graphs)
    for (i, a), (j, b) in combinations(enumerate(graphs), 2):
        mismatch = np.array([[gate_distance(u, v) for v in b.nodes] for u in a.nodes])
        structure = np.abs(a.positions[:, None] - b.positions).sum(axis=2) / (6 * 3)
        rows, columns = np.nonzero(np.isfinite(mismatch))
        shipped = np.vstack([np.eye(len(a.nodes))[:, rows], np.eye(len(b.nodes))[:, columns]])
        for weight, distance in zip(STRUCTURE_WEIGHTS, distances[:, i, j], strict=True):
            # Each unit that is matched saves the two that would go to the null gates.
            costs = (mismatch + weight * structure)[rows, columns] - 2
            best = linprog(costs, A_ub=shipped, b_ub=[*a.masses, *b.masses])
            assert distance == pytest.approx(a.mass + b.mass + best.fun)


@pytest.mark.parametrize("distance", [Transport, GateCountDistance])
def test_any_circuit_has_a_distance(distance):
    graphs = awkward_graphs()
    distances, masses = distance().among(graphs), distance().masses(graphs)
    apart = ~np.eye(len(graphs), dtype=bool)
    assert (distances <= np.add.outer(masses, masses) + 1e-6).all()
    assert (distances[:, ~apart] == 0).all()
    for each in distances:
        np.testing.assert_allclose(each[0], masses)
    if distance is Transport:
        assert (distances[:, apart] > 0).all()


@pytest.mark.parametrize(("qubits", "shifted"), [(1, 0.5), (20, 0)])
def test_one_more_rotation_costs_its_mass_and_the_shift_of_the_other(qubits, shifted):
    graphs = [Graph(circuit(text, qubits)) for text in ("rx 0", f"rx 0; ry {qubits - 1}")]
    distances = Transport().among(graphs)[:, 0, 1]
    assert distances == pytest.approx(3 + 3 * shifted * STRUCTURE_WEIGHTS)


def test_remembered_distances_have_the_same_bits():
    graphs, warm = random_graphs(12), Transport()
    for part in (graphs[:6:-1], graphs[3:9], graphs[::2]):
        warm.among(part)
    graphs.append(Graph(graphs[0].circuit))
    distances = warm.among(graphs)
    assert np.array_equal(distances, Transport().among(graphs))
    assert np.array_equal(distances[:, 0], distances[:, -1])


def test_the_estimate_ranks_unseen_circuits_like_the_exact_distance():
    graphs, transport = random_graphs(40, 4), Transport()
    exact = transport.among(graphs)
    estimate = transport.estimator(graphs[:25], exact[:, :25, :25])(graphs[25:])
    assert spearmanr(estimate[0].ravel(), exact[0, 25:, :25].ravel()).statistic > 0.85


def test_gate_count_sees_names_alone():
    texts = ["rx 0; rx 1; cx 0 1", "cx 3 2; rx 2; rx 2", "rx 0; h 1"]
    distances = GateCountDistance().among([Graph(circuit(text)) for text in texts])
    assert distances.tolist() == [[[0, 0, 3], [0, 0, 3], [3, 3, 0]]]


def distance(first, second, qubits=2):
    return Transport().among([Graph(qb.Circuit(qubits, (gate,))) for gate in (first, second)])[
        0, 0, 1
    ]


def test_rotations_by_features_differ_by_the_features_that_they_do_not_share():
    def reading(*features, name="ry"):
        weights = tuple(map(qb.Slot, range(len(features))))
        return qb.Gate(name, (0,), (qb.FeatureAngle(features, weights),))

    plain = [qb.Gate(name, (0,), (qb.Slot(0),)) for name in ("ry", "rz")]
    assert distance(reading(0, 1), reading(1, 0)) == 0
    assert distance(reading(0, 1), reading(1, 2)) == pytest.approx(3 * 0.5 * 2 / 3)
    assert distance(reading(0), reading(3)) == distance(reading(0), plain[0]) == 3 * 0.5
    assert distance(reading(2), reading(2, name="rz")) == pytest.approx(distance(*plain))


@pytest.mark.parametrize("generators", [(), [{"ZZ": 0.5}]])
def test_a_defined_gate_is_as_far_from_others_as_the_gate_that_it_equals(generators):
    cx, slot = qb.Gate("cx", (0, 1)), (qb.Slot(0),)
    zz = qb.GateDefinition("czz", 2, [cx, qb.Gate("rz", (1,), slot), cx], generators)
    other = qb.GateDefinition("czz", 2, [qb.Gate("rxx", (0, 1), slot)])
    defined, namesake, rzz, rxx = (
        qb.Gate(name, (0, 1), slot) for name in (zz, other, "rzz", "rxx")
    )
    assert distance(defined, rzz) == pytest.approx(0, abs=1e-9)
    assert distance(defined, namesake) == pytest.approx(distance(rzz, rxx))


def test_a_defined_gate_too_wide_for_a_matrix_counts_as_its_decomposition():
    ladder = [qb.Gate("cx", (q, q + 1)) for q in range(11)]
    wide = qb.GateDefinition("wide", 12, [*ladder, qb.Gate("rz", (11,), (qb.Slot(0),))])
    whole = qb.Circuit(12, (qb.Gate(wide, tuple(range(12)), (qb.Slot(0),)),))
    assert Graph(whole).key == Graph(whole.decomposed()).key


@pytest.mark.parametrize("private", [None, lambda: 0, lambda *_: (None, -1.0)])
def test_the_public_solver_stands_in_when_pots_private_one_changes(private, monkeypatch):
    graphs = random_graphs(5)
    expected = Transport().among(graphs)
    assert transport_solver() is not _checked
    monkeypatch.setattr("ot.lp.emd_wrap.emd_c", private)
    fallback = transport_solver.__wrapped__()
    assert fallback is _checked
    monkeypatch.setattr("qas_strategies.papers.bo.distances.transport_solver", lambda: fallback)
    np.testing.assert_allclose(Transport().among(graphs), expected, atol=1e-9)


def test_a_sample_of_nodes_does_not_depend_on_what_is_cached():
    gates = [qb.Gate("rx", (q % 2,), (qb.Slot(q),)) for q in range(12)]
    longer = qb.Circuit(2, tuple(gates))
    expected = Graph(longer, max_nodes=4).key
    _placed.cache_clear()
    Graph(qb.Circuit(2, tuple(gates[:6])))
    _operation.cache_clear()
    assert Graph(longer, max_nodes=4).key == expected
