"""Graphs in DIMACS, Matrix Market, JSON and NetworkX's formats, and other libraries' objects."""

import json
import re
from collections import defaultdict
from io import BytesIO
from typing import Any

import qas_bench as qb
from qas_tasks.readers.files import library_of, reading
from qas_tasks.readers.graphs.graph import EdgeList, require_graph
from qas_tasks.readers.graphs.lists import (
    declared_nodes,
    parse_rows,
    text_rows,
    weight_key,
)
from qas_tasks.readers.graphs.structures import parse_structure
from qas_tasks.readers.literals import parse_literal

_DIMACS = re.compile(r"^[ \t]*p[ \t]+[a-z]\S*[ \t]+(\d{1,18})[ \t]+(\d{1,18})", re.MULTILINE)


def parse_graph(text: str, suffix: str, header: bool | None, legacy_json: bool = False) -> EdgeList:
    """Parse a graph. Its format is detected from the content, or else from the file's `suffix`."""
    if problem := _DIMACS.search(text):
        return _dimacs(text, int(problem[1]), int(problem[2]))
    if text.startswith("%%MatrixMarket"):
        return _matrix_market(text)
    if (graph := _read_with_networkx(text, suffix)) is not None:
        return _edges_of(graph)
    if re.match(r"\s*(?:\{|\[\s*[\[({])", text):
        try:
            value = parse_literal(text)
        except SyntaxError as error:
            if text.lstrip().startswith("{"):
                raise qb.InputError(f"line {error.lineno} is not JSON: {error.msg}") from None
            text = re.sub(r"[\[\]]", " ", text)  # A matrix as NumPy prints it has no commas.
        else:
            return parse_structure(value, header, legacy_json)
    return parse_rows(text_rows(text), header)


def as_json(graph: Any) -> str:
    """A graph of NetworkX or rustworkx, a matrix or a list of edges, as text for a config."""
    if "networkx" in library_of(graph):
        found = _edges_of(graph)
        edges = [{"source": a, "target": b, "weight": weight} for _, a, b, weight in found.edges]
        graph = {"nodes": found.nodes, "edges": edges}
    elif "rustworkx" in library_of(graph):
        triples = [[a, b, 1 if w is None else w] for a, b, w in graph.weighted_edge_list()]
        graph = {"nodes": list(graph.node_indices()), "edges": triples}
    elif hasattr(graph, "to_csv"):
        return str(graph.to_csv())
    elif hasattr(graph, "toarray"):
        require_graph(max(graph.shape))
        graph = graph.toarray()
    try:
        return json.dumps(graph, default=lambda value: value.tolist())
    except (TypeError, AttributeError):
        raise qb.InputError(
            "give a graph of NetworkX or rustworkx, a matrix, or a list of edges"
        ) from None


def _dimacs(text: str, nodes: int, edges: int) -> EdgeList:
    require_graph(nodes, edges)
    found = EdgeList()
    for number, line in enumerate(text.split("\n"), 1):
        match line.split():
            case ["e" | "a", first, second, *weight] if len(weight) < 2:
                found.add(f"line {number}", first, second, *weight)
            case [first, second, *weight] if first.isdecimal() and len(weight) < 2:
                found.add(f"line {number}", first, second, *weight)
            case [kind, *_] if kind[0] not in "cpn#%":
                raise qb.InputError(f"line {number}: expected `e NODE NODE [WEIGHT]`")
    # Some collections count each edge in both directions, and others list it in both.
    if edges not in (len(found.edges), 2 * len(found.edges), len(found.edges) / 2):
        raise qb.InputError(f"the `p` line counts {edges} edges, but {len(found.edges)} follow")
    found.nodes = declared_nodes(nodes, found, "the `p` line")
    return found


def _matrix_market(text: str) -> EdgeList:
    from scipy import io, sparse

    with reading("it", "a Matrix Market file"):
        rows, columns, entries, *_ = io.mminfo(BytesIO(text.encode()))
        require_graph(max(rows, columns), entries // 2)
        matrix = sparse.coo_array(io.mmread(BytesIO(text.encode())))
    if rows != columns:
        raise qb.InputError(f"an adjacency matrix must be square, not {matrix.shape}")
    found = EdgeList(nodes=[str(node + 1) for node in range(rows)])
    entries = dict(zip(zip(matrix.row, matrix.col, strict=True), matrix.data.tolist(), strict=True))
    for (row, column), weight in entries.items():
        if row <= column or entries.get((column, row)) != weight:
            found.add(f"row {row + 1}", row + 1, column + 1, weight)
    return found


def _read_with_networkx(text: str, suffix: str) -> Any:
    """The graph, if `text` is in one of the formats that NetworkX reads."""
    start = text[:2000]
    kinds = {
        "graphml": "<graphml" in start,
        "gexf": "<gexf" in start,
        "gml": re.search(r"^\s*graph\s*\[", start, re.MULTILINE),
        "pajek": re.search(r"^\*vertices", start, re.MULTILINE | re.IGNORECASE),
        "graph6": suffix in (".g6", ".graph6") or start.startswith(">>graph6<<"),
        "multiline_adjlist": suffix == ".multiline_adjlist"
        or re.match(r"#.*\n# GMT .*\n#.*\n\S+ \d+\n(?:.* \{|\S+ 0\n.*\{)", start),
        "adjlist": suffix == ".adjlist" or re.match(r"#.*\n# GMT ", start),
    }
    if not (kind := next((kind for kind, found in kinds.items() if found), None)):
        return None
    if "<!ENTITY" in text:
        raise qb.InputError("it defines XML entities, which are not expanded")
    import networkx

    with reading("it", f"a graph in the format {kind}"):
        if kind == "graph6" and len(text.split()) > 1:
            raise qb.InputError(f"it holds {len(text.split())} graphs, one to a line; keep one")
        if kind == "gml":
            return networkx.parse_gml(text, label="label" if "label" in text else "id")
        content = re.sub(r"^<\?xml.*?\?>", "", text).strip().encode()
        return getattr(networkx, f"read_{kind}")(BytesIO(content + b"\n"))


def _edges_of(graph: Any) -> EdgeList:
    """The edges of NetworkX's graph. Parallel edges act on a cut as one of their total weight."""
    require_graph(len(graph), graph.number_of_edges())
    single = EdgeList()
    for first, second, weight in graph.edges(data="weight", default=1):
        single.add(f"the edge {first} {second}", first, second, weight)
    totals: dict[tuple[str, str, str], float] = defaultdict(float)
    for place, first, second, weight in single.edges:
        totals[place, first, second] += weight
    found = EdgeList([(*edge, total) for edge, total in totals.items()], list(map(str, graph)))
    unweighted = (data for _, _, data in graph.edges(data=True) if "weight" not in data)
    if key := next(filter(None, map(weight_key, unweighted)), None):
        found.notes.append(f"The edges' `{key}` is not used; to weight them, name it `weight`.")
    return found
