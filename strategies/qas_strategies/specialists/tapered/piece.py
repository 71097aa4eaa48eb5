"""A piece of a round's work, which depends on no other and so can run on any core."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import qas_bench as qb
from qas_strategies.specialists.tapered.attempt import Attempt, Finding
from qas_strategies.specialists.tapered.guide import Guide

ENCODING_WORK = 5e7
"""The work of choosing the encoding of a new attempt."""


class WorkPiece(NamedTuple):
    """What is to be done.

    Attributes:
        attempt: The state of the attempt to go on with; None to begin a new one.
        work: How much to do, in the units of `CoreFitter.work`.
        fewest: The CX count of the winner so far.
        seed: The seed of the piece's random choices.
    """

    attempt: Mapping[str, Any] | None
    work: float
    fewest: int
    seed: int


class Progress(NamedTuple):
    """What a piece has done.

    Attributes:
        attempt: The state of its last attempt, unless that has finished.
        finished: How many attempts it has brought to their end.
        findings: The circuits that it offers as trials.
        fallback: At most one more, for a round in which no finding is worth a trial.
        bills: For each attempt, a typical genotype and the states that have gone through such.
    """

    attempt: Mapping[str, Any] | None
    finished: int
    findings: list[Finding]
    fallback: list[qb.Proposal]
    bills: list[tuple[qb.Json, int]]


def work_on(guide: Guide, piece: WorkPiece) -> Progress:
    """Go on with the piece's attempt, and with new ones after it, until the work is done."""
    rng = np.random.default_rng(piece.seed)
    state, work, fewest = piece.attempt, piece.work, piece.fewest
    finished, findings, bills = 0, list[Finding](), []
    while True:
        if state:
            attempt = Attempt.restored(guide, state)
        else:
            attempt = Attempt.begin(guide, guide.draw_encoding(rng), rng)
            work -= ENCODING_WORK
        work -= attempt.advance(work, fewest, rng)
        findings += attempt.findings()
        bills.append(attempt.bill())
        fewest = min([fewest, *(found.cx for found in findings if found.energy <= 1)])
        state = None if attempt.finished(fewest) else attempt.state()
        if not state:
            finished += 1
        if work <= 0:
            return Progress(state, finished, findings, attempt.last_proposal(), bills)
