"""Edge lists as version 0.1 read them, in which every line but `source,target` was an edge."""

import re

import qas_bench as qb
from qas_tasks.readers.graphs.graph import EdgeList


def parse_legacy(text: str) -> EdgeList:
    """The edges that version 0.1 found in `text`."""
    found = EdgeList(strict=True)
    for number, written in enumerate(text.split("\n"), 1):
        line = written.partition("#")[0].replace('"', "")
        if separator := next((s for s in ";\t" if s in line), None):
            parts = line.split(separator)
        else:
            spaced = re.search(r"^ *[^\s,]+ +[^\s,]+ ", line) or "," not in line
            parts = line.split() if spaced else line.split(",")
        fields = [part.strip() for part in parts if part.strip()]
        if not fields or (
            not found.edges and re.fullmatch(r"(?i)source|from|node ?_?1", fields[0])
        ):
            continue
        if len(fields) not in (2, 3):
            raise qb.InputError(f"line {number}: expected NODE NODE [WEIGHT]")
        found.add(f"line {number}", *fields)
    return found
