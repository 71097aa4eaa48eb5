"""The Pareto front of a cost and a score."""

from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")


def pareto_front(
    items: Iterable[T],
    cost: Callable[[T], float | tuple[float, ...]],
    score: Callable[[T], float],
    margin: float = 0.0,
) -> list[T]:
    """The items that score higher than every cheaper one, cheapest first.

    Of several items with the same cost and score, the first is kept.

    Args:
        items: The candidates, such as trials.
        cost: An item's cost, lower being better. Tuples are compared in order.
        score: An item's score, higher being better.
        margin: An item must beat the previous one on the front by more than this.

    Examples:
        >>> points = [(3, 0.9), (1, 0.6), (2, 0.5), (3, 0.7)]
        >>> qb.pareto_front(points, cost=lambda point: point[0], score=lambda point: point[1])
        [(1, 0.6), (3, 0.9)]
    """
    front: list[T] = []
    for item in sorted(items, key=lambda item: (cost(item), -score(item))):
        if not front or score(item) > score(front[-1]) + margin:
            front.append(item)
    return front
