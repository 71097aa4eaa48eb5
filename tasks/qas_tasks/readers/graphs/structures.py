"""Reading a graph from lists and dictionaries: the JSON of NetworkX, D3, rustworkx and others."""

from collections.abc import Mapping
from typing import Any

import qas_bench as qb
from qas_tasks.readers.graphs.graph import EdgeList
from qas_tasks.readers.graphs.lists import EdgeRow, declared_nodes, parse_rows, weight_key


def parse_structure(value: Any, header: bool | None, legacy_json: bool) -> EdgeList:
    """The edges in nested lists and dictionaries. `legacy_json` knows only NetworkX's forms."""
    notes: list[str] = []
    found = _edges(value if legacy_json else _standard_form(value, notes), header)
    found.notes += notes
    return found


def _edges(value: Any, header: bool | None) -> EdgeList:
    """Read an edge list, a matrix, NetworkX's node-link data, or each node's neighbours."""
    if isinstance(value, Mapping) and not {"edges", "links"} & value.keys():
        found = EdgeList(nodes=list(map(str, value)))
        for node, around in value.items():
            if not isinstance(around, Mapping | list):
                raise qb.InputError(
                    f"{node!r:.60} has no list of neighbours, and `edges` is absent"
                )
            for other in around:
                data = around[other] if isinstance(around, Mapping) else 1
                found.add(f"node {node}", node, other, _weight(data))
        return found
    listed = value.get("edges", value.get("links")) if isinstance(value, Mapping) else value
    if not isinstance(listed, list):
        raise qb.InputError("it holds no list of edges")
    rows = [EdgeRow(f"entry {n}", _fields(entry, n)) for n, entry in enumerate(listed, 1)]
    if not isinstance(value, Mapping):
        return parse_rows(rows, header or False)
    found = EdgeList()
    for place, fields in rows:
        if len(fields) not in (2, 3):
            raise qb.InputError(f"{place}: expected NODE NODE [WEIGHT]")
        found.add(place, *fields)
    nodes = value.get("nodes", value.get("num_nodes", value.get("n", [])))
    if isinstance(nodes, int):
        found.nodes = declared_nodes(nodes, found, "the file")
    elif isinstance(nodes, list):
        found.nodes = [str(n.get("id") if isinstance(n, Mapping) else n) for n in nodes]
    return found


def _weight(data: Any) -> Any:
    return data.get("weight", 1) if isinstance(data, Mapping) else data


def _fields(entry: Any, number: int) -> list[str]:
    if isinstance(entry, Mapping):
        for ends in (("source", "target"), ("u", "v"), ("from", "to")):
            if set(ends) <= entry.keys():
                return [*(str(entry[end]) for end in ends), str(_weight(entry))]
    if not isinstance(entry, list):
        raise qb.InputError(f"entry {number} is not an edge: {entry!r:.60}")
    return [str(int(f) if isinstance(f, bool) else _weight(f)) for f in entry]


def _standard_form(graph: Any, notes: list[str]) -> Any:
    """Rewrite `graph` with weights under `weight` and nodes under `id`. Guesses go to `notes`.

    Malformed entries are left as they are, for the reader to refuse.
    """
    if isinstance(graph, list):
        return [_with_weight(edge, notes) for edge in graph]
    if not isinstance(graph, Mapping):
        return graph
    if {"edges", "links"} & graph.keys():
        return _node_link(graph, notes)
    tuples_are_nodes = any(isinstance(node, tuple) for node in graph)
    return {node: _neighbours(listed, tuples_are_nodes, notes) for node, listed in graph.items()}


def _node_link(graph: Mapping[Any, Any], notes: list[str]) -> Mapping[Any, Any]:
    key = "edges" if "edges" in graph else "links"
    if not isinstance(graph[key], list):
        return graph
    edges = [_with_weight(edge, notes) for edge in graph[key]]
    edges = [[*map(_node_name, e[:2]), *e[2:]] if isinstance(e, list) else e for e in edges]
    weights = graph.get("weights")
    if isinstance(weights, list) and all(isinstance(e, list) and len(e) == 2 for e in edges):
        if len(weights) != len(edges):
            raise qb.InputError(f"it has {len(edges)} edges and {len(weights)} weights")
        edges = [[*edge, weight] for edge, weight in zip(edges, weights, strict=True)]
    standard = {**graph, key: edges}
    if isinstance(nodes := graph.get("nodes"), list):
        by_name = any(isinstance(e, Mapping) and isinstance(e.get("source"), str) for e in edges)
        standard["nodes"] = [_node_id(node, index, by_name) for index, node in enumerate(nodes)]
    return standard


def _node_id(node: Any, index: int, by_name: bool) -> Any:
    """The name by which edges refer to a node. D3's nodes may go by name or by index."""
    if not isinstance(node, Mapping):
        return _node_name(node)
    if "id" in node:
        return node["id"]
    return node.get("name", node.get("label")) if by_name else index


def _neighbours(listed: Any, tuples_are_nodes: bool, notes: list[str]) -> Any:
    """A node's neighbours, which may be pairs of a neighbour and a weight."""
    if isinstance(listed, Mapping):
        return {other: _with_weight(data, notes) for other, data in listed.items()}
    if not isinstance(listed, list):
        return listed
    if tuples_are_nodes:
        return [tuple(other) if isinstance(other, list) else other for other in listed]
    if all(isinstance(other, list) and len(other) == 2 for other in listed):
        return {str(other): _with_weight(data, notes) for other, data in listed}
    return listed


def _with_weight(edge: Any, notes: list[str]) -> Any:
    """A dictionary of an edge's attributes, with its weight under `weight` if it has one."""
    if not isinstance(edge, Mapping) or "weight" in edge:
        return edge
    if isinstance(edge.get("data"), Mapping):  # As rustworkx writes it.
        return {**_with_weight(edge["data"], notes), **edge}
    if key := weight_key(edge):
        if (note := f"The edges' `{key}` was taken for their weight.") not in notes:
            notes.append(note)
        return {**edge, "weight": edge[key]}
    if edge and all(isinstance(parallel, Mapping) for parallel in edge.values()):
        weights = [parallel.get("weight", 1) for parallel in edge.values()]
        if all(isinstance(weight, int | float) for weight in weights):
            return {"weight": sum(weights)}  # The parallel edges of a multigraph.
    return edge


def _node_name(node: Any) -> Any:
    """The node, as an integer if it is whole: NumPy writes 1.0 beside fractional weights."""
    return int(node) if isinstance(node, float) and node.is_integer() else node
