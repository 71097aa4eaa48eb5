"""Expanding Qiskit's symbolic angles into sums of products of their parameters."""

from collections.abc import Iterator
from typing import Any

from qas_bench.errors import InputError

HIGHEST_DEGREE = 6

Monomial = tuple[str, ...]
"""The sorted names of the parameters in a product. That of the constant term is empty."""


def expand(angle: Any) -> dict[Monomial, float]:
    """The coefficient of each product in `angle`, which is a number or a polynomial."""
    parameters = sorted(getattr(angle, "parameters", ()), key=lambda parameter: parameter.name)
    try:
        return {names: value for names, value in _series(angle, parameters, (), 1) if value}
    except (TypeError, RuntimeError, ArithmeticError, ValueError):
        raise InputError(f"the angle {angle!s:.100} is not linear in its inputs") from None


def _series(
    derivative: Any, parameters: list[Any], names: Monomial, divisor: int
) -> Iterator[tuple[Monomial, float]]:
    """The Taylor series at zero, which ends if the expression is a polynomial."""
    free = getattr(derivative, "parameters", ())
    try:
        yield names, float(derivative) / divisor
        return
    except (TypeError, RuntimeError):
        if not free or len(names) == HIGHEST_DEGREE:
            raise
    yield names, float(derivative.bind(dict.fromkeys(free, 0))) / divisor
    for position, parameter in enumerate(parameters):
        if parameter in free:
            longer = (*names, parameter.name)
            factor = divisor * longer.count(parameter.name)
            yield from _series(
                derivative.gradient(parameter), parameters[position:], longer, factor
            )
