"""Copying a run's trials into an Optuna storage, for optuna-dashboard and Optuna's own plots."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState, create_trial

from qas_bench.errors import InputError, describe
from qas_bench.plugins.choices import parts_by_path
from qas_bench.plugins.trial import Trial

_SIZES = ("cx_count", "gates", "parameters", "depth")
MAX_CHOICES = 40
"""Of a long genotype, only the first choices become parameters. More make the plots unreadable."""


def export(
    trials: Sequence[Trial], config: Mapping[str, Any], storage: Any, name: str
) -> optuna.Study:
    """Store `trials` as a new study. Its parameters are the circuit's sizes and the choices."""
    try:
        study = optuna.create_study(storage=storage, study_name=name, direction="maximize")
    except optuna.exceptions.DuplicatedStudyError:
        raise InputError(f"the storage already has a study {name!r}; give another name") from None
    except Exception as error:
        raise InputError(
            f"cannot open the storage {storage!r} ({describe(error)}); "
            "a file is named as in 'sqlite:///trials.db'"
        ) from None
    for key in ("strategy", "space", "task", "seed", "budget", "budget_unit"):
        study.set_user_attr(key, config[key])
    choices = [_choices(trial) for trial in trials]
    distributions = _distributions(trials, choices)
    # The journal has durations and no dates, so the trials are laid end to end, up to now.
    clock = datetime.now() - timedelta(seconds=sum(trial.seconds for trial in trials))
    for trial, made in zip(trials, choices, strict=True):
        frozen = _frozen(trial, made, distributions)
        frozen.datetime_start = clock
        frozen.datetime_complete = clock = clock + timedelta(seconds=trial.seconds)
        study.add_trial(frozen)
    return study


def _choices(trial: Trial) -> dict[str, str]:
    """The single values in the genotype of `trial`, as text, by their dotted paths."""
    return {
        f"genotype.{path}".rstrip("."): value if isinstance(value, str) else json.dumps(value)
        for path, value in parts_by_path(trial.genotype).items()
        if not isinstance(value, list | dict)
    }


def _distributions(
    trials: Sequence[Trial], choices: Sequence[Mapping[str, str]]
) -> dict[str, BaseDistribution]:
    """The range of each parameter over all trials, since Optuna allows a study only one."""
    distributions: dict[str, BaseDistribution] = {}
    for size in _SIZES:
        if values := [int(trial.metrics[size]) for trial in trials if size in trial.metrics]:
            distributions[size] = IntDistribution(min(values), max(values))
    seen: dict[str, set[str]] = {}
    for made in choices:
        for path, value in made.items():
            seen.setdefault(path, set()).add(value)
    varying = [path for path, options in seen.items() if len(options) > 1]
    for path in varying[:MAX_CHOICES]:
        distributions[path] = CategoricalDistribution(sorted(seen[path]))
    return distributions


def _frozen(
    trial: Trial, choices: Mapping[str, str], distributions: Mapping[str, BaseDistribution]
) -> FrozenTrial:
    values: dict[str, Any] = {**trial.metrics, **choices}
    params = {name: values[name] for name in distributions if name in values}
    attributes = {"genotype": trial.genotype, "round": trial.round, "seconds": trial.seconds}
    return create_trial(
        state=TrialState.COMPLETE if trial.status == "ok" else TrialState.FAIL,
        value=trial.score,
        params=params,
        distributions={name: distributions[name] for name in params},
        user_attrs=attributes | trial.metrics | ({"error": trial.error} if trial.error else {}),
        intermediate_values=dict(enumerate(trial.rungs)),
    )
