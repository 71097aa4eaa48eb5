"""Transpiling an experiment with Qiskit, and finding a layout without SWAPs where Qiskit fails."""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import rustworkx
from qiskit.transpiler import TranspilerError, generate_preset_pass_manager

from qas_bench.circuits.coupling import Coupling, Pair
from qas_bench.config.device import DeviceOptions
from qas_bench.devices.experiment import Compiled, DeviceExperiment, joined_pairs
from qas_bench.errors import Unsuitable

_WIDE = 20
"""From this many qubits on, Qiskit's search for a layout sees too few to pick a good one."""

_PATH_MOVES = 100_000
_MAX_MATCHING_CALLS = 1_000_000


def transpiled(
    experiment: DeviceExperiment, target: Any, options: DeviceOptions, seed: int = 0
) -> Compiled:
    """Compile `experiment` for `target`, without SWAPs if the device has such a layout.

    Raises:
        Unsuitable: If the transpiler cannot fit the circuit to the device.
    """
    if experiment.lowering:
        return experiment.lowering(experiment, target)
    circuit, values = experiment.to_qiskit()

    def placed(layout: Sequence[int] | None, routing: str | None = None) -> Compiled:
        manager = generate_preset_pass_manager(
            options.optimization_level,
            target=target,
            initial_layout=layout and list(layout[: circuit.num_qubits]),
            routing_method=routing,
            seed_transpiler=seed,
        )
        swaps = [circuit.count_ops().get("swap", 0)]
        result = manager.run(
            circuit, callback=lambda dag, **_: swaps.append(dag.count_ops().get("swap", 0))
        )
        # The transpiler may have dropped parameters that have no effect.
        used = values[:, [parameter.index for parameter in result.parameters]]
        added = sum(max(0, after - before) for before, after in pairwise(swaps))
        return Compiled(experiment, result, used, target, added)

    try:
        first = placed(options.layout)
        if options.layout or not (first.swaps or circuit.num_qubits >= _WIDE):
            return first
        if layout := _swap_free_layout(joined_pairs(circuit), circuit.num_qubits, target):
            return min(first, placed(layout, "none"), key=lambda each: (each.swaps, each.error))
    except TranspilerError as error:
        raise Unsuitable(f"the circuit cannot be fitted to the device: {error}") from None
    return first


def _swap_free_layout(pairs: Collection[Pair], width: int, target: Any) -> list[int] | None:
    """The device's qubit for each of `width` qubits, such that all `pairs` are coupled.

    It avoids couplings that the calibration marks as broken, if it can. None if none is found.
    """
    errors = _pair_errors(target)
    working = {pair: error for pair, error in errors.items() if error < 1}
    wanted = Coupling(width, tuple(pairs))
    candidates = [working]
    if working != errors:
        candidates.append(errors)
    for usable in candidates:
        device = Coupling(target.num_qubits, tuple(usable))
        if layout := _along_a_path(wanted, usable) or _matched(wanted, device):
            return layout
    return None


def _pair_errors(target: Any) -> dict[Pair, float]:
    """For each coupled pair, the error of its best gate."""
    errors: dict[Pair, float] = {}
    for places in target.values():
        for on, properties in places.items():
            if on and len(on) == 2:
                pair, error = (min(on), max(on)), getattr(properties, "error", None) or 0.0
                errors[pair] = min(error, errors.get(pair, math.inf))
    return errors


def _along_a_path(wanted: Coupling, errors: Mapping[Pair, float]) -> list[int] | None:
    """The layout of a circuit whose gates join only neighbours on the line 0, 1, 2, ..."""
    if any(b - a > 1 for a, b in wanted.pairs):
        return None
    return list(_path(tuple(errors.items()), wanted.qubits)) or None


@lru_cache(maxsize=8)
def _path(errors: tuple[tuple[Pair, float], ...], length: int) -> tuple[int, ...]:
    """The path of `length` qubits with the least error that a random walk among paths meets.

    A move shortens the path at one end, or grows it. If it then runs into itself, the loop is cut
    open at its other side, which makes a new end (Pósa's rotation). Empty if no path is found.
    """
    neighbours: dict[int, dict[int, float]] = defaultdict(dict)
    for (a, b), error in errors:
        neighbours[a][b] = neighbours[b][a] = error
    if len(neighbours) < length:
        return ()
    rng = random.Random(0)
    path = [rng.choice(list(neighbours))]
    best: tuple[float, tuple[int, ...]] = (math.inf, ())
    for _ in range(_PATH_MOVES):
        if rng.random() < 0.1:
            path.reverse()
        onward = [qubit for qubit in neighbours[path[-1]] if qubit not in path[-2:]]
        if not onward or rng.random() < 0.2:
            path = path[:-1] or [rng.choice(list(neighbours))]
        elif (step := rng.choice(onward)) in path:
            cut = path.index(step)
            path[cut + 1 :] = path[:cut:-1]
        else:
            path = [*path, step][-length:]
            if len(path) == length:
                error = sum(neighbours[a][b] for a, b in pairwise(path))
                best = min(best, (error, tuple(path)))
    return best[1]


def _matched(wanted: Coupling, device: Coupling) -> list[int] | None:
    """The qubits that `coupling=fake:NAME` stands for if they fit, or else any match."""
    coupled = set(device.pairs)
    for layout in (list(range(wanted.qubits)), sorted(device.from_first()[: wanted.qubits])):
        whole = len(layout) == wanted.qubits
        if whole and all((layout[a], layout[b]) in coupled for a, b in wanted.pairs):
            return layout
    # Unlike NetworkX's, this search for a subgraph can be given a limit.
    matches = rustworkx.vf2_mapping(
        _graph(device),
        _graph(wanted),
        subgraph=True,
        induced=False,
        id_order=False,
        call_limit=_MAX_MATCHING_CALLS,
    )
    match = dict(next(matches, {}))
    return sorted(match, key=match.__getitem__) or None


def _graph(coupling: Coupling) -> Any:
    graph: Any = rustworkx.PyGraph()
    graph.add_nodes_from(range(coupling.qubits))
    graph.add_edges_from_no_data(coupling.pairs)
    return graph
