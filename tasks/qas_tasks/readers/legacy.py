"""Options that let stored runs keep their reading of a file after a reader has been corrected."""

from contextlib import suppress
from typing import Any, ClassVar

from pydantic import model_validator

import qas_bench as qb


class LegacyOptions(qb.Task.Options):
    """The base of options whose reader has been corrected since version 0.1.

    A stored config lists every option. One that has all of `first_options` but lacks one of
    `legacy_flags` was therefore written before that correction, and gets the flag set, since its
    circuits fit the data as it was read then.
    """

    first_options: ClassVar[frozenset[str]]
    """The options that every stored config of this task has."""
    sources: ClassVar[tuple[str, ...]] = ("path",)
    """The options that give what is read. With none of them set, nothing was misread."""
    legacy_flags: ClassVar[tuple[str, ...]] = ("legacy",)
    """The options that each turn one round of corrections off."""

    legacy: bool = False
    """Read the file as version 0.1 did, with its mistakes. Runs stored by it get this by
    themselves, so that they open and resume."""

    @model_validator(mode="before")
    @classmethod
    def _recognise_stored_run(cls, values: dict[str, Any]) -> dict[str, Any]:
        is_stored = cls.first_options <= values.keys()
        if is_stored and any(map(values.get, cls.sources)):
            return dict.fromkeys(cls.legacy_flags, True) | values
        return values


def note_old_reading(task: qb.Task, options: LegacyOptions) -> None:
    """Add a note to `task` if it keeps an old reading of its file that differs from today's."""
    if not any(getattr(options, flag) for flag in options.legacy_flags):
        return
    corrected = dict(options) | dict.fromkeys(options.legacy_flags, False)
    with suppress(qb.InputError):
        if type(task)(task.seed, **corrected).data_hash == task.data_hash:
            return
    task.notes.append(
        "the file is read as version 0.1 read it, which was a mistake for this one, so that the "
        "stored circuits still fit; a new run reads it differently"
    )
