"""The defaults with which a comparison began. They replace today's when it is continued."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qas_bench.comparison.settings import PairingSettings, checked, list_pairings
from qas_bench.config.formats import FORMAT, as_stored, migrated
from qas_bench.config.overrides import gathered, nested
from qas_bench.config.run import STRATEGY_AIDS, Conditions, Method
from qas_bench.errors import InputError
from qas_bench.loop.run import BEST
from qas_bench.loop.stored import stored_settings
from qas_bench.plugins.registry import Registry
from qas_bench.ranking.runs import read_lookups
from qas_bench.storage.comparison import LOOKUPS, SETTINGS, Labels
from qas_bench.storage.folder import RunFolder

_KEPT_SETTINGS = sorted({*Method.model_fields, *Conditions.model_fields} - {"seed", "metric"})


def stored_defaults(
    out: Path, wanted: Sequence[PairingSettings], registry: Registry
) -> dict[Labels, dict[str, Any]]:
    """For each of `wanted`, the settings that its finished searches in `out` took by default.

    A strategy that joins later gets those of its rivals, so that it is ranked with them.
    """
    begun = _stored_pairings(out, wanted, registry)
    found = {}
    for pairing in wanted:
        for earlier, defaults in begun:
            if _problem(earlier) != _problem(pairing):
                continue
            if _strategy(earlier) == _strategy(pairing):
                found[pairing.labels] = defaults
                break
            shared = {k: v for k, v in defaults.items() if k not in ("strategy", *STRATEGY_AIDS)}
            found.setdefault(pairing.labels, shared)
    return found


def _stored_pairings(
    out: Path, wanted: Sequence[PairingSettings], registry: Registry
) -> list[tuple[PairingSettings, dict[str, Any]]]:
    """The pairings that have a finished search in `out`, each with its defaults."""
    try:
        settings = gathered({"config": out / SETTINGS})
        earlier = list_pairings(settings, checked(settings, registry), registry)
    except InputError:
        return []  # There is no comparison yet, or it names a plugin that has been dropped.
    # The stored settings are the last command's, which may have left out a pairing of an earlier.
    listed = {pairing.labels for pairing in earlier}
    earlier += [pairing for pairing in wanted if pairing.labels not in listed]
    begun = []
    for pairing in earlier:
        if stored := _stored(out / pairing.labels.folder):
            kept = {key: stored[key] for key in _KEPT_SETTINGS if key in stored}
            begun.append((pairing, _not_given(kept, pairing.settings)))
    return begun


def _stored(folder: Path) -> dict[str, Any] | None:
    """The settings of a finished search in the `folder` of a pairing, if there is one."""
    for best in sorted(folder.glob(f"seed-*/{BEST}")):
        with suppress(InputError):  # The leaderboard names what is damaged.
            return stored_settings(RunFolder(best.parent))
    with suppress(InputError):
        for run in read_lookups(folder / LOOKUPS)[0]:
            return as_stored(migrated(nested(run.settings.joined), FORMAT))
    return None


def _not_given(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The nested settings of `stored` that are not in `given`."""
    rest = {}
    for key, value in stored.items():
        if key not in given:
            rest[key] = value
        elif isinstance(value, Mapping) and isinstance(given[key], Mapping):
            rest[key] = _not_given(value, given[key])
    return rest


def _strategy(pairing: PairingSettings) -> tuple[str, str]:
    return pairing.labels.strategy, pairing.settings["strategy"]["name"]


def _problem(pairing: PairingSettings) -> tuple[Any, ...]:
    labels, settings = pairing.labels, pairing.settings
    names = settings["space"]["name"], settings["task"]["name"]
    return labels.space, labels.task, *names, settings.get("objective")
