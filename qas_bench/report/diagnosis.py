"""A diagnosis as text for the terminal."""

import textwrap

from qas_bench.comparison.diagnosis import (
    ADVICE,
    MIN_AGREEMENT,
    MIN_AGREEMENT_AMONG_BEST,
    MIN_LOCALITY,
    MIN_SHARE_ABOVE_PLATEAU,
    Diagnosis,
    Fault,
)

WIDTH = 80


def diagnosis_text(found: Diagnosis) -> str:
    """The verdict, the figures behind it, and what to change."""
    if "costly" in found.faults:
        verdict = "The sample is too small to tell whether this pair can rank strategies."
    else:
        verdict = f"This pair {'cannot' if found.faults else 'can'} rank strategies."
    remarks = [*(ADVICE[fault] for fault in found.faults), *_notes(found)]
    wrapped = [textwrap.fill(remark, WIDTH) for remark in remarks]
    return "\n\n".join([verdict, "\n".join(_table(found)), *wrapped])


def _table(found: Diagnosis) -> list[str]:
    """A line for each figure, with what it should be and a mark if that is a fault."""
    lines = [f"{'':<30}{'found':>10}   wanted"]

    def add(name: str, value: str, wanted: str = "", fault: Fault | None = None) -> None:
        mark = "fails" if fault in found.faults else ""
        lines.append(f"{name:<30}{value:>10}   {wanted:<20}{mark}".rstrip())

    add("two trainings agree", _rounded(found.agreement), f"{MIN_AGREEMENT} or more", "noisy")
    wanted = f"{MIN_AGREEMENT_AMONG_BEST} or more, or"
    add("  among the best fifth", _rounded(found.agreement_among_best), wanted)
    wanted = f"{found.gap_allowed:.2g} or less"
    add("  and differ there by", _score(found.gap_among_best), wanted, "noisy_best")
    add(
        "a mutant follows its parent", _rounded(found.locality), f"{MIN_LOCALITY} or more", "rugged"
    )
    add(f"best of {found.candidates:,} random circuits", _score(found.random_search))
    add("hand-built ansatz", _score(found.ansatz))
    add("very large circuit", _score(found.ceiling))
    add("  room above both", _score(found.room), f"{found.room_needed:.2g} or more", "saturated")
    plateau = f"{found.on_plateau} of {found.searches}"
    add("searches on one plateau", plateau, "half or less", "plateau")
    add("ties in the best fifth", f"{found.tied_among_best:.0%}", "half or less, or")
    wanted = f"{MIN_SHARE_ABOVE_PLATEAU:.0%} or more"
    add("  circuits above the tie", f"{found.above_tie:.0%}", wanted, "needle")
    return lines


def _notes(found: Diagnosis) -> list[str]:
    notes = [
        f"Agreement and following are rank correlations, from a sample of {found.circuits}.",
        "All figures are of one seed. If one is near its limit, try another seed= as well.",
    ]
    if found.cut_short:
        notes.append(
            f"For lack of time, {found.cut_short} of the searches were cut short, so the room may "
            "be smaller than it looks; seconds= allows more."
        )
    if found.ceiling is None:
        notes.append("No very large circuit could be trained, so saturation is untested.")
    if found.ceiling_failed:
        notes.append(
            "The large circuit overfits or trains badly, so the room is that of the best search."
        )
    return [" ".join(notes)]


def _rounded(correlation: float | None) -> str:
    return "–" if correlation is None else f"{correlation:.2f}"


def _score(value: float | None) -> str:
    return "–" if value is None else f"{value:.4f}"
