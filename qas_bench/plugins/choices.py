"""Named choices. A space samples through them, so that a strategy can steer or replay it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from qas_bench.errors import InputError
from qas_bench.types import Json

T = TypeVar("T")


class Choose(Protocol):
    """Picks one of `options`, which are JSON values. A name is used once in a genotype."""

    def __call__(self, name: str, options: Sequence[T]) -> T: ...


class Chooser:
    """A `Choose` that records its choices. It follows `given` where valid, and otherwise draws."""

    def __init__(self, rng: np.random.Generator, given: Mapping[str, Json] | None = None) -> None:
        self._rng = rng
        self._given = given or {}
        self.made: dict[str, tuple[Any, Sequence[Any]]] = {}
        """Each choice so far, and the options it had."""

    def __call__(self, name: str, options: Sequence[T]) -> T:
        if not len(options):
            raise InputError(f"the choice {name!r} has no options")
        if name in self._given and self._given[name] in options:
            value = options[options.index(self._given[name])]
        else:
            value = options[int(self._rng.random() * len(options))]
        self.made[name] = value, options
        return value


def parts_by_path(value: Json, path: str = "") -> dict[str, Json]:
    """Every part of a JSON value by its dotted path, as in `layers.0.gate`."""
    found = {path: value} if path else {}
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            found |= parts_by_path(part, f"{path}.{key}" if path else str(key))
    return found


def all_samples(sample: Callable[[Choose], Json]) -> Iterator[Json]:
    """The result of `sample` for every sequence of choices, counting up like an odometer."""
    digits: list[int] = []
    bases: list[int] = []

    def choose(name: str, options: Sequence[T]) -> T:
        bases.append(len(options))
        if len(digits) < len(bases):
            digits.append(0)
        return options[digits[len(bases) - 1]]

    while True:
        bases.clear()
        yield sample(choose)
        while digits and digits[-1] + 1 == bases[len(digits) - 1]:
            digits.pop()
        if not digits:
            return
        digits[-1] += 1
