"""Asking whether a space and a task can rank strategies."""

from collections.abc import Mapping
from typing import Any

from qas_bench.comparison.diagnosis import Diagnosis, diagnosis
from qas_bench.comparison.probing import probe
from qas_bench.config.controls import RANDOM_SEARCH
from qas_bench.config.diagnosis import DiagnoseOptions
from qas_bench.config.options import validated
from qas_bench.config.overrides import gathered
from qas_bench.devices.calibrated import Calibrated
from qas_bench.engines import clock
from qas_bench.errors import InputError
from qas_bench.loop.progress import progress_bar
from qas_bench.loop.setup import check, prepare


def diagnose(settings: Mapping[str, Any], progress: bool = False) -> Diagnosis:
    """Measure whether the space and the task in the `settings` of a search can rank strategies."""
    given = gathered(settings)
    given.pop("out", None)
    own = {key: given.pop(key) for key in DiagnoseOptions.model_fields if key in given}
    seconds = validated(DiagnoseOptions, own).seconds
    if check(given).config.backend:
        raise InputError("`diagnose` sends nothing to a device. Simulate one with noise.*")
    # The question is about the pair, so the settings that only steer a search are reset.
    plain = {
        "strategy": {"name": RANDOM_SEARCH},
        "halving": None,
        "parallel": None,
        "warm_start": None,
    }
    setup = prepare({"timeout": seconds} | given | plain, Calibrated)
    last = clock.now()
    with progress_bar(0, seconds, "seconds at most", progress) as show:

        def advance() -> None:
            nonlocal last
            before, last = last, clock.now()
            show(last - before, "")

        return diagnosis(probe(setup, seconds, advance), setup.task)
