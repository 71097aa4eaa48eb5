"""Finding a strategy's restarts in its history."""

import qas_bench as qb

RESTART = "restart"
"""The mark, in a memo, of the random candidates with which a strategy starts again."""


class Restarts:
    """Tells the first trial of a restart from the others that belong to it.

    A restart proposes a whole round of random candidates. Under `parallel=` it proposes further
    rounds until the first of them has finished, and these must not count as restarts of their own.
    """

    def __init__(self) -> None:
        self._last: qb.Trial | None = None

    def register(self, trial: qb.Trial, known: int) -> bool:
        """Take note of a trial marked `RESTART`, and return whether it begins a new restart.

        Args:
            trial: The trial. They must come in the order of the history.
            known: How many trials had finished when it was proposed.
        """
        last = self._last
        if last is not None and (trial.round <= last.round or known <= last.index):
            return False
        self._last = trial
        return True
