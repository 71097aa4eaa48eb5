"""Graphs as rows of text: edge lists, with or without a header or a count, and matrices."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import dropwhile
from typing import Any, NamedTuple

import numpy as np

import qas_bench as qb
from qas_tasks.readers.graphs.graph import EdgeList, is_adjacency, matrix_edges, require_graph
from qas_tasks.readers.literals import parse_literal

_NODE_COLUMNS = (
    "source target|from to|src dst|src dest|source destination|start end|tail head|u v|i j|a b|"
    "x y|node1 node2|nodea nodeb|nodeu nodev|nodei nodej|n1 n2|v1 v2|id1 id2|vertex1 vertex2|"
    "fromnode tonode|fromnodeid tonodeid|origin destination|row col|row column"
)
_WEIGHTS = ("weight", "weights", "w", "edgeweight", "cost", "value", "capacity")
_INDEXES = ("", "unnamed0", "index", "id", "edge", "edgeid")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?)")
_NO_NODE = re.compile(r"|-|\?|nan|n/?a|null|none|-?inf(inity)?|.* [\d.]+", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(?:\d++[.,]?\d*+|\.\d++)(?:[eE][-+]?\d++)?")


class EdgeRow(NamedTuple):
    """The fields of one line, or of one entry of a list."""

    place: str
    fields: list[str]


def text_rows(text: str) -> list[EdgeRow]:
    """The rows of `text`, without comments. NetworkX's `{'weight': 3}` becomes a field `3`."""
    require_graph(0, text.count("\n") // 2)
    rows = []
    for number, written in enumerate(text.split("\n"), 1):
        line = re.sub(r"^\s*(?:%|//).*", "", unicodedata.normalize("NFKC", written))
        line = _SPREADSHEET_ERROR.sub("n/a", line.replace("−", "-"))
        if attributes := re.fullmatch(r"([^#{]*)(\{.*\})[^}]*", line):
            weight = _weight_in(attributes[2], f"line {number}")
            fields = [*filter(None, split_fields(attributes[1].rstrip(' ,;\t"'))), weight]
        else:
            fields = split_fields(line.partition("#")[0])
        if fields:
            rows.append(EdgeRow(f"line {number}", fields))
    return rows


def split_fields(line: str) -> list[str]:
    """A line's fields. A comma is a decimal one if something else separates them."""
    if enclosed := re.fullmatch(r"\s*[(\[]([^()\[\]]*)[)\]][,\s]*", line):
        line = enclosed[1]
    line = re.sub(r"\([^()]*\)|\"[^\"]*\"", lambda match: _hide_separators(match[0]), line)
    line = re.sub(r" (?:--?|->) ", " ", line).rstrip("; \t")
    if separator := next((s for s in ";\t|" if s in line), None):
        parts = line.split(separator)
    else:
        parts = line.split() if re.search(r"^ *[^\s,]+ +[^\s,]+ ", line) else line.split(",")
        parts = parts if len(parts) > 1 else line.split()
    fields = [part.replace("\1", " ").replace("\2", ",").strip(" \t\"'") for part in parts]
    while fields and not fields[-1]:
        fields.pop()
    # Several tabs may align columns, but between commas an empty field is a missing value.
    return [*fields[:1], *filter(None, fields[1:])] if separator == "\t" else fields


def parse_rows(rows: list[EdgeRow], header: bool | None) -> EdgeList:
    """The graph in `rows`. `header` is whether the first row is no edge, if the user says."""
    notes = []
    while len(rows) > 1 and header is not False and _is_title(rows[0], rows[1:]):
        notes.append(f"Skipped {rows[0].place} as a title.")
        rows = rows[1:]
    found = _matrix(rows, header) or _edge_list(rows, header)
    found.notes[:0] = notes
    return found


def declared_nodes(count: int, found: EdgeList, place: str) -> list[str]:
    """The names of `count` nodes, numbered from 0 or from 1 as the edges show."""
    require_graph(count)
    used = {node for edge in found.edges for node in edge[1:3]}
    for start in (1, 0):
        names = [str(node) for node in range(start, start + count)]
        if used <= set(names):
            return names
    if len(used) == count:
        return []
    raise qb.InputError(f"{place} counts {count} nodes, which do not fit the {len(used)} in edges")


def weight_key(attributes: Mapping[Any, Any]) -> Any:
    """The first of an edge's attributes that is a number and is named like a weight, if any."""
    numbers = (key for key, value in attributes.items() if isinstance(value, int | float))
    return next((key for key in numbers if _normalised(str(key)) in _WEIGHTS), None)


def _hide_separators(quoted: str) -> str:
    """Replace spaces and commas by control characters, which `split_fields` puts back."""
    return quoted.replace(" ", "\1").replace(",", "\2")


def _weight_in(text: str, place: str) -> str:
    try:
        attributes = parse_literal(text.replace('""', '"'))
        key = weight_key(attributes)
    except (SyntaxError, AttributeError):
        raise qb.InputError(f"{place}: {text[:60]} is not a dictionary of plain values") from None
    return str(attributes.get("weight", attributes[key] if key else 1))


def _normalised(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _is_number(field: str) -> bool:
    return bool(_NUMBER.fullmatch(field))


def _node(field: str) -> str:
    """A node's name. NumPy and pandas write node 1 as 1.0 if the weights are fractions."""
    is_float = _is_number(field) and not field.isdecimal()
    value = float(field.replace(",", ".")) if is_float else 0.5
    return str(int(value)) if value.is_integer() else field


def _integers(row: EdgeRow) -> list[int]:
    """The fields of `row` as integers, or nothing if any is not one."""
    names = list(map(_node, row.fields))
    return list(map(int, names)) if all(n.isdecimal() and len(n) < 19 for n in names) else []


def _is_title(row: EdgeRow, rest: Sequence[EdgeRow]) -> bool:
    widths = {len(other.fields) for other in rest[-3:]}
    if len(row.fields) == 1:
        return not _is_number(row.fields[0])
    is_text = not all(map(_is_number, row.fields)) and row.fields[0] != ""
    return is_text and len(row.fields) > max(3, *widths) and _is_number(rest[-1].fields[0])


def _matrix(rows: Sequence[EdgeRow], header: bool | None) -> EdgeList | None:
    """The rows as an adjacency matrix, if that is what they are. Names or a count may head it."""
    table = [row.fields for row in rows]
    names: list[str] = []
    size = len(table) - 1
    if size > 1 and header is not False:
        top = [field for field in table[0] if field]
        if [fields[0] for fields in table[1:]] == top[-size:] and len(top) - size in (0, 1):
            has_corner = len(top) == size or not _is_number(top[0])
            if has_corner and len(table[1]) == size + 1:
                names, table = top[-size:], [fields[1:] for fields in table[1:]]
        elif top == [str(size)] or len(top) == size == len(table[1]):
            names, table = top if len(top) > 1 else [], table[1:]
    square = all(len(fields) == len(table) and all(map(_is_number, fields)) for fields in table)
    if len(table) < 2 or not square:
        return None
    matrix = np.array([[float(field.replace(",", ".")) for field in fields] for fields in table])
    # Up to three columns, or four with an index, may be an edge list. But read as one, a matrix
    # has a loop or lists its first edge twice, so the two never compete.
    max_list_columns = 4 if names else 3
    has_index = _has_index([EdgeRow("", fields) for fields in table])
    may_be_list = len(table) <= max_list_columns or has_index
    return None if may_be_list and not is_adjacency(matrix) else matrix_edges(matrix, names)


def _has_index(rows: Sequence[EdgeRow]) -> bool:
    """Whether the rows have four fields, of which the first counts them."""
    firsts = [row.fields[0] for row in rows if len(row.fields) == 4]
    return len(rows) > 1 and firsts == [str(number) for number in range(len(rows))]


def _edge_list(rows: list[EdgeRow], header: bool | None) -> EdgeList:
    found = EdgeList(strict=True)
    counts: list[int] = []
    top = rows[0] if rows else EdgeRow("", [])
    if len(rows) > 1 and header is not False and (counts := _counts(rows, header)):
        rows = rows[1:]
        if len(counts) == 1 and _integers(rows[0]) == [len(rows) - 1]:
            rows = rows[1:]
        hint = "; if that line is an edge, say task.header=false" if len(counts) > 1 else ""
        found.notes.append(
            f"The {counts[0]} in {top.place} was taken for the number of nodes{hint}."
        )
    columns = [1, 2, 3] if _has_index(rows) else [0, 1, 2]
    named = False
    if rows and header is not False:
        named = bool(header and not counts) or _is_header(rows[0], rows[1:])
    if named:
        columns = _columns(rows[0], rows[1:], found.notes)
        rows = rows[1:]
    for place, fields in rows:
        # Without a header, an empty first field is only the line's indentation.
        fields = fields if named else list(dropwhile(lambda field: not field, fields))
        if len(fields) <= max(columns[:2]) or (not named and len(fields) > columns[-1] + 1):
            raise qb.InputError(f"{place}: expected NODE NODE [WEIGHT], not {len(fields)} fields")
        first, second, *weight = (fields[j] for j in columns if j < len(fields))
        found.add(place, _node(first), _node(second), *filter(None, weight))
    _refuse_missing_nodes(found)
    if counts:
        found.nodes = declared_nodes(counts[0], found, top.place)
    return found


def _refuse_missing_nodes(found: EdgeList) -> None:
    """Raise an `InputError` for an empty node, or one such as NaN among numbered nodes."""
    non_numeric = {
        node: place for place, *ends, _ in found.edges for node in ends if not _is_number(node)
    }
    gaps = [node for node in non_numeric if _NO_NODE.fullmatch(node)]
    numbered = any(_is_number(edge[1]) for edge in found.edges)
    if gaps and ("" in gaps or (numbered and len(gaps) == len(non_numeric))):
        raise qb.InputError(f"{non_numeric[gaps[0]]}: {gaps[0]!r:.60} stands where a node should")


def _counts(rows: Sequence[EdgeRow], header: bool | None) -> list[int]:
    """The numbers of nodes and edges, if the first row holds those and is not an edge."""
    (place, _), counts, rest = rows[0], _integers(rows[0]), rows[1:]
    if len(counts) == 1:
        return counts
    if len(counts) == 3 and counts[0] == counts[1] and counts[2] == len(rest):
        return counts[1:]  # The size of a sparse matrix.
    if len(counts) != 2:
        return []
    ends = [frozenset(map(_node, row.fields[:2])) for row in rest]
    nodes, as_edge = frozenset().union(*ends), frozenset(map(str, counts))
    fits = all(node.isdecimal() and len(node) < 19 and int(node) <= counts[0] for node in nodes)
    fits = (fits and len(nodes) <= counts[0]) or len(nodes) == counts[0]
    weighted = all(len(row.fields) > 2 for row in rest)
    complete = counts[1] == len(rest)
    dense = counts[0] < counts[1] <= counts[0] * (counts[0] - 1) / 2
    if header or not fits or not (complete or weighted or dense):
        return counts if header and fits else []
    if not complete:
        ambiguity = f"counts {counts[1]} edges, but {len(rest)} follow; or it is an edge"
    elif not weighted and len(as_edge) == 2 and as_edge <= nodes and as_edge not in ends:
        ambiguity = "could count the nodes and edges, or be an edge"
    else:
        return counts
    raise qb.InputError(f"{place} {ambiguity}. Say task.header=true or task.header=false")


def _is_header(row: EdgeRow, rest: Sequence[EdgeRow]) -> bool:
    fields, keys = row.fields, [_normalised(field) for field in row.fields]
    unnamed_index = len(fields) > 2 and keys[0] == ""
    named_weight = len(fields) > 2 and not any(map(_is_number, fields[1:]))
    if unnamed_index or named_weight:
        return True
    if any(map(_is_number, fields)) or set(fields) & {f for other in rest for f in other.fields}:
        return False
    usual = " ".join(keys) in _NODE_COLUMNS.split("|") and (len(keys[0]) > 1 or keys[0] in "ui")
    numbered = all(_is_number(field) for other in rest for field in other.fields[:2])
    return usual or (numbered and bool(rest))


def _columns(header: EdgeRow, rest: Sequence[EdgeRow], notes: list[str]) -> list[int]:
    """The positions of the two nodes, and of the weight if there is one."""
    names = header.fields
    if all(len(row.fields) == len(names) + 1 for row in rest) and (
        len(names) > 2 or [row.fields[0] for row in rest] == [*map(str, range(1, len(rest) + 1))]
    ):
        names = ["", *names]  # R names no column for its row names.
    keys = [_normalised(name) for name in names]
    free = [j for j, key in enumerate(keys) if key not in _INDEXES or len(keys) < 3]
    pairs = [pair.split() for pair in _NODE_COLUMNS.split("|") if set(pair.split()) <= set(keys)]
    ends = [keys.index(key) for key in pairs[0]] if pairs else []
    ends = ends or [j for j in free if keys[j] not in _WEIGHTS][:2] or [0, 1]
    if len(ends) < 2:
        raise qb.InputError(f"{header.place}: the header names no two columns of nodes")
    counter = [row.fields[2:] for row in rest] == [[str(n)] for n in range(len(rest))]
    others = [j for j in free if j not in ends]
    if len(names) == 2 and not counter:
        others.append(2)  # A third column may hold the weights, although the header omits it.
    by_name = [j for name in _WEIGHTS for j in others if j < len(keys) and keys[j] == name]
    weights = by_name[:1] or [j for j in others if _has_number(rest, j)]
    if len(weights) > 1:
        raise qb.InputError(
            f"{header.place}: the weight could be {' or '.join(names[j] for j in weights)}; "
            "name its column `weight`"
        )
    roles = f"edges join {names[ends[0]]} and {names[ends[1]]}"
    roles += "".join(f", weighted by {names[j]}" for j in weights if j < len(names))
    notes.append(f"Took {header.place} for a header: {roles}.")
    return ends + weights


def _has_number(rows: Sequence[EdgeRow], column: int) -> bool:
    return any(column < len(row.fields) and _is_number(row.fields[column]) for row in rows)


def parse_legacy(text: str) -> EdgeList:
    """Read an edge list as version 0.1 did: every line but `source,target` is an edge."""
    found = EdgeList(strict=True)
    for number, written in enumerate(text.split("\n"), 1):
        line = written.partition("#")[0].replace('"', "")
        if separator := next((s for s in ";\t" if s in line), None):
            parts = line.split(separator)
        else:
            spaced = re.search(r"^ *[^\s,]+ +[^\s,]+ ", line) or "," not in line
            parts = line.split() if spaced else line.split(",")
        fields = [part.strip() for part in parts if part.strip()]
        if not fields:
            continue
        if not found.edges and re.fullmatch(r"(?i)source|from|node ?_?1", fields[0]):
            continue
        if len(fields) not in (2, 3):
            raise qb.InputError(f"line {number}: expected NODE NODE [WEIGHT]")
        found.add(f"line {number}", *fields)
    return found
