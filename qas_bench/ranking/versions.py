"""Runs from different versions of a plugin: which may share a row, and which may not."""

from collections import defaultdict
from collections.abc import Sequence

from qas_bench.storage.summaries import Run, Terms

_PARTS = {"strategy": "method", "space": "space", "task": "conditions"}
"""The part of a run's terms that holds the options of each kind of plugin."""


def without_new_defaults(runs: Sequence[Run]) -> list[Run]:
    """`runs`, less the options that older runs of a plugin lack, where those are at their default.

    An option that a plugin gains then does not part new runs from the old ones.
    """
    shared: dict[tuple[str, str], set[str]] = {}
    for run in runs:
        for kind, part in _PARTS.items():
            keys = set(getattr(run.terms, part))
            shared[_plugin(run, kind)] = shared.get(_plugin(run, kind), keys) & keys

    def counts(run: Run, kind: str, key: str) -> bool:
        if "data" in run.terms.conditions:
            if key.startswith("task.legacy"):
                return False  # The hash tells whether an earlier reader gave other data.
            if key == "task.charge" and not run.terms.conditions[key]:
                return False  # Its default was 0, and is now None. The hash has a file's charge.
        if not key.startswith(f"{kind}.") or key in shared[_plugin(run, kind)]:
            return True
        return ".".join(key.split(".")[:2]) in (run.options_set or ())

    def trimmed(run: Run) -> Terms:
        return Terms(
            **{
                part: {
                    key: value
                    for key, value in getattr(run.terms, part).items()
                    if counts(run, kind, key)
                }
                for kind, part in _PARTS.items()
            }
        )

    return [
        run if run.options_set is None else run.model_copy(update={"terms": trimmed(run)})
        for run in runs
    ]


def with_file_versions(runs: Sequence[Run]) -> tuple[list[Run], list[str]]:
    """`runs`, marked with the version of each plugin file that changed, and a remark on each."""
    files: defaultdict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for run in runs:
        for role, source in run.plugins.items():
            files[_plugin(run, role)][source.get("hash", "")] = source.get("file", "")
    changed = {plugin: by_hash for plugin, by_hash in files.items() if len(by_hash) > 1}

    def marked(run: Run) -> Run:
        terms = run.terms
        for role, source in run.plugins.items():
            if _plugin(run, role) in changed:
                part = _PARTS.get(role, "conditions")
                version = {f"{role}.version": source.get("hash")}
                terms = terms._replace(**{part: getattr(terms, part) | version})
        return run.model_copy(update={"terms": terms})

    remarks = [
        f"the plugin file {' or '.join(sorted(set(by_hash.values())))} has changed between runs, "
        f"so the {len(by_hash)} versions of {' '.join(plugin).strip()} are ranked apart"
        for plugin, by_hash in changed.items()
    ]
    return list(map(marked, runs)), remarks


def _plugin(run: Run, role: str) -> tuple[str, str]:
    return role, str(run.terms.joined.get(f"{role}.name", ""))
