"""A space's named choices as the parameters of an Optuna study."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.samplers import BaseSampler, NSGAIISampler, TPESampler
from optuna.trial import FrozenTrial

import qas_bench as qb

T = TypeVar("T")


class Parameters(NamedTuple):
    """A genotype's choices as Optuna's parameters: the index taken, and the number of options."""

    indices: dict[str, int]
    counts: dict[str, int]

    @classmethod
    def of(cls, space: qb.Space, genotype: qb.Json) -> Self:
        """The parameters of `genotype`."""
        given, found = space.choices(genotype), cls({}, {})

        def choose(name: str, options: Sequence[T]) -> T:
            if name not in given or given[name] not in options or len(options) == 1:
                return options[0]
            key = _key(name, options)
            found.counts[key], found.indices[key] = len(options), options.index(given[name])
            return options[found.indices[key]]

        space.sample(choose)
        return found


class ChoiceStudy:
    """Genotypes with their objective values, and a sampler that suggests more.

    A parameter is the index of an option. Optuna's joint samplers use only the parameters that
    all trials share, so a choice that a genotype never came to is filled in at random, like a
    gene that is not expressed.
    """

    def __init__(
        self,
        space: qb.Space,
        observed: Sequence[tuple[Parameters, list[float]]],
        sampler: BaseSampler,
        rng: np.random.Generator,
    ) -> None:
        self._space = space
        self._rng = rng
        counts: dict[str, int] = {}
        for parameters, _ in observed:
            counts |= parameters.counts
        self._distributions: dict[str, BaseDistribution] = {
            key: _Indices(range(count)) for key, count in counts.items()
        }
        self._study = _silent_study(sampler, objectives=len(observed[0][1]))
        # One trial is filled in again and again, since the study checks and copies it anyway.
        self._last = optuna.create_trial(values=observed[0][1])
        self._last.distributions = self._distributions
        sizes = np.array([*counts.values()], int)
        for parameters, values in observed:
            unexpressed = dict(zip(counts, rng.integers(sizes).tolist(), strict=True))
            self._last.params = unexpressed | parameters.indices
            self._last.values = values
            self._study.add_trial(self._last)

    def ask(self) -> qb.Json:
        """The sampler's next genotype. Choices that it leaves open are made at random."""
        indices = self._study.sampler.sample_relative(self._study, self._last, self._distributions)

        def choose(name: str, options: Sequence[T]) -> T:
            index = indices.get(_key(name, options))
            return options[int(self._rng.integers(len(options)) if index is None else index)]

        return self._space.sample(choose)


class SteadyNsga2(NSGAIISampler):
    """NSGA-II without generations: it selects its parents among all trials of the study."""

    def get_trial_generation(self, study: optuna.Study, trial: FrozenTrial) -> int:
        return 1

    def get_population(self, study: optuna.Study, generation: int) -> list[FrozenTrial]:
        return study.get_trials(deepcopy=False)


class RoundTpe(TPESampler):
    """TPE for a study that does not change, so that its two densities are fitted only once."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._densities: dict[bool, Any] = {}

    def _build_parzen_estimator(self, *args: Any, **keywords: Any) -> Any:
        good = keywords.get("handle_below")
        if good is None:  # This Optuna does not say which of the two it wants.
            return super()._build_parzen_estimator(*args, **keywords)
        if good not in self._densities:
            self._densities[good] = super()._build_parzen_estimator(*args, **keywords)
        return self._densities[good]


class _Indices(CategoricalDistribution):
    """A distribution that is never copied or compared, which would be half of a search's time."""

    __eq__ = object.__eq__
    __hash__ = object.__hash__
    to_internal_repr = staticmethod(float)  # type: ignore[assignment]

    def __deepcopy__(self, memo: object) -> Self:
        return self


def _key(name: str, options: Sequence[object]) -> str:
    """The parameter's name. It includes the options, which can differ between genotypes."""
    return f"{name} in {options!r}"


def _silent_study(sampler: BaseSampler, objectives: int) -> optuna.Study:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        return optuna.create_study(sampler=sampler, directions=["maximize"] * objectives)
    finally:
        optuna.logging.set_verbosity(verbosity)
