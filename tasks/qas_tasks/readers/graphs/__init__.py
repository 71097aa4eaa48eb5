"""Reading a graph from a file, or from another library's object."""

from pathlib import Path
from typing import Any

from pydantic import model_validator

import qas_bench as qb
from qas_tasks.readers import files
from qas_tasks.readers.graphs.formats import as_json, parse_graph
from qas_tasks.readers.graphs.graph import EdgeList, NumberedGraph, matrix_edges
from qas_tasks.readers.graphs.lists import parse_legacy
from qas_tasks.readers.legacy import LegacyOptions
from qas_tasks.readers.text import decode

MAX_FILE_BYTES = 32 * files.MIB


class GraphSource(LegacyOptions):
    """The options that say where a graph is, and how to read it."""

    first_options = frozenset({"qubits", "graphs", "path", "charset"})
    sources = ("path", "graph")
    legacy_flags = ("legacy", "legacy_json")

    path: Path | None = None
    """Your own graph: a list of edges `NODE NODE [WEIGHT]`, an adjacency matrix, Gset, DIMACS, or
    a file of NetworkX."""
    graph: str | None = None
    """The graph itself, such as `[[0,1],[1,2,0.5]]`. From Python, also a matrix or a graph of
    NetworkX or rustworkx."""
    header: bool | None = None
    """Whether a list's first line holds counts or column names; by default that is worked out."""
    charset: str | None = None
    """The character set of the file, if it is guessed wrongly."""
    legacy_json: bool = False
    """Read JSON as earlier versions did, which missed some weights and nodes. Runs stored by them
    get this by themselves."""

    @model_validator(mode="before")
    @classmethod
    def _objects_as_text(cls, values: dict[str, Any]) -> dict[str, Any]:
        return files.storable(values, "graph", as_json)


def read_graph(source: GraphSource) -> NumberedGraph:
    """Reads the graph in `source.path` or `source.graph`.

    Raises:
        InputError: If it is unreadable, ambiguous or too large. The message names the place.
    """
    path = source.path
    if (path is None) == (source.graph is None):
        raise qb.InputError("give one of task.path= and task.graph=")
    with files.naming(path or "task.graph"):
        if path is None:
            return parse_graph(source.graph or "", "", source.header, source.legacy_json).graph()
        return _file_edges(path, source).graph()


def _file_edges(path: Path, source: GraphSource) -> EdgeList:
    raw = files.read_bytes(path, MAX_FILE_BYTES)
    files.require_size(len(raw), MAX_FILE_BYTES, f"{path} unpacks to")
    if raw.startswith(files.NPY):
        array = files.NumpyFile(raw, path)[""]
        if array.ndim == 2 and array.shape[1] in (2, 3):
            return parse_graph(as_json(array), "", None)
        return matrix_edges(array)
    text = decode(raw, path, source.charset, source.legacy)
    if source.legacy:
        found = parse_legacy(text.content)
    else:
        found = parse_graph(
            text.content, files.plain_suffix(path), source.header, source.legacy_json
        )
    found.notes[:0] = text.notes
    return found
