"""Runs from different versions of a plugin: which may share a row, and which may not."""

from collections import defaultdict
from collections.abc import Sequence

from qas_bench.config.formats import covered_by_data_hash
from qas_bench.ranking.runs import Run, SettingsByKind

_PARTS = {"strategy": "method", "space": "space", "task": "conditions"}
"""The part of a run's settings that holds the options of each kind of plugin."""


def without_new_defaults(runs: Sequence[Run]) -> list[Run]:
    """`runs`, less the options that older runs of a plugin lack, where those are at their default.

    An option that a plugin gains then does not separate new runs from the old ones.
    """
    in_every_run: dict[tuple[str, str], set[str]] = {}
    for run in runs:
        for kind, part in _PARTS.items():
            keys = set(getattr(run.settings, part))
            in_every_run.setdefault(_plugin(run, kind), keys).intersection_update(keys)

    def is_kept(run: Run, kind: str, key: str) -> bool:
        conditions = run.settings.conditions
        if "data" in conditions and covered_by_data_hash(key, conditions.get(key)):
            return False
        if not key.startswith(f"{kind}.") or key in in_every_run[_plugin(run, kind)]:
            return True
        option = ".".join(key.split(".")[:2])
        return option in (run.options_set or ())

    def trimmed(run: Run) -> Run:
        parts = {}
        for kind, part in _PARTS.items():
            stored = getattr(run.settings, part)
            parts[part] = {key: stored[key] for key in stored if is_kept(run, kind, key)}
        return run.model_copy(update={"settings": SettingsByKind(**parts)})

    return [run if run.options_set is None else trimmed(run) for run in runs]


def with_file_versions(runs: Sequence[Run]) -> tuple[list[Run], list[str]]:
    """`runs`, marked with the version of each plugin file that changed, and a remark on each."""
    files: defaultdict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for run in runs:
        for role, source in run.plugins.items():
            files[_plugin(run, role)][source.get("hash", "")] = source.get("file", "")
    changed = {plugin: by_hash for plugin, by_hash in files.items() if len(by_hash) > 1}

    def marked(run: Run) -> Run:
        settings = run.settings
        for role, source in run.plugins.items():
            if _plugin(run, role) in changed:
                part = _PARTS.get(role, "conditions")
                version = {f"{role}.version": source.get("hash")}
                settings = settings._replace(**{part: getattr(settings, part) | version})
        return run.model_copy(update={"settings": settings})

    remarks = [
        f"the plugin file {' or '.join(sorted(set(by_hash.values())))} has changed between runs, "
        f"so the {len(by_hash)} versions of {' '.join(plugin).strip()} are ranked apart"
        for plugin, by_hash in changed.items()
    ]
    return list(map(marked, runs)), remarks


def _plugin(run: Run, role: str) -> tuple[str, str]:
    return role, str(run.settings.joined.get(f"{role}.name", ""))
