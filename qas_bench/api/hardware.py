"""Running the best circuits of a finished search on a device, beside their simulation."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.device import DeviceOptions, HardwareOptions
from qas_bench.config.options import validated
from qas_bench.config.overrides import nested
from qas_bench.devices.costs import DryRun
from qas_bench.devices.device import Device
from qas_bench.devices.intervals import REDRAWS, intervals
from qas_bench.devices.plans import (
    AutoShots,
    EnergyPlan,
    EvenPlan,
    MeasurementPlan,
    all_experiments,
    notes,
)
from qas_bench.devices.spsa import Tuning, tune_together
from qas_bench.engines.auto import AutoEngine
from qas_bench.errors import InputError, SearchError
from qas_bench.learning.model import Executor, Model
from qas_bench.loop.result import Result, read_result
from qas_bench.loop.setup import Setup, prepare
from qas_bench.loop.stored import stored_settings
from qas_bench.loop.summary import finite_numbers
from qas_bench.plugins.scorer import Scorer
from qas_bench.plugins.task import Task
from qas_bench.plugins.trial import Trial
from qas_bench.storage.folder import RunFolder, locked
from qas_bench.storage.hardware import read_hardware, store_hardware
from qas_bench.storage.result import Summary
from qas_bench.types import Array

_AUTO = "shots", "auto"


def hardware(folder: str | PathLike[str], **settings: Any) -> dict[str, Any]:
    """Measure the winner of a finished search on a device, beside its exact simulation.

    The result is also added to the folder's `hardware.json`.

    Args:
        folder: The run folder.
        **settings: Those of the `hardware` command, of which `backend` is required. Plugins that
            the search was given as classes are given again, in `plugins`.

    Returns:
        What the command prints with `--json`: the measured figures, or with `dry_run=True` the
        jobs, shots and `device_seconds` that they would take.

    Raises:
        InputError: If a setting is bad, the circuit does not fit the device, or the work does
            not fit `max_seconds` or `max_shots`. Nothing has then been sent.
        SearchError: If a job fails or the service does not answer. The same call carries on.

    Examples:
        >>> _ = qb.search(strategy="random", task="iris", budget=1, runner="local", out="first")
        >>> qb.hardware("first", backend="fake:manila", dry_run=True)["device_seconds"] > 0
        True
    """
    outcome = measure_finalists(Path(folder), nested(settings))
    return outcome if isinstance(outcome, dict) else outcome.to_json()


@dataclass(frozen=True)
class _Finalist:
    """One of a search's best circuits, with all that measuring it needs."""

    task: Task
    scorer: Scorer
    trial: Trial
    circuit: Circuit
    angles: Array
    layout: Sequence[int]

    @property
    def name(self) -> str:
        """Its name in the keys under which its SPSA jobs are logged."""
        return f"finalist {self.trial.index}"

    def figures(self, executor: Executor) -> dict[str, float]:
        """The score and the task's final metrics on `executor`."""
        model = Model(self.circuit, self.angles, executor)
        metrics = self.task.report(model)  # First, since `shots=auto` favours what is asked first.
        score = self.scorer.penalised(self.task.score(model), self.trial.metrics)
        return finite_numbers({**metrics, "score": score})


def measure_finalists(
    path: Path, settings: Mapping[str, Any], progress: bool = False
) -> dict[str, Any] | DryRun:
    """Run the best circuits of the run in `path` as nested `settings` say, and store the result."""
    given = dict(settings)
    plugins = {"plugins": given.pop("plugins")} if "plugins" in given else {}
    options = _options(given)
    folder = RunFolder(path)
    folder.settings()
    with locked(path):
        result = read_result(path)
        # If the file is damaged, say so before any shot is spent.
        read_hardware(path, result.best.index)
        device = Device(options.backend, options.for_device(), path, options.seed)
        setup = _setup(result, stored_settings(folder), plugins)
        finalists = _finalists(setup, result, options)
        tunings = [
            Tuning(device.as_searched(f.layout), setup.problem, f.circuit, f.angles, f.name)
            for f in finalists
        ]
        if options.rows:
            _require_few_rows(device, finalists[0], options.rows)
        subject = repr([(each.trial.index, each.trial.circuit_hash) for each in finalists])
        works = [(_absorbing(device.as_searched(f.layout), options), f.figures) for f in finalists]
        auto = AutoShots(works, options, subject) if options.auto else None

        def planned() -> list[MeasurementPlan]:
            """The finalists' measurement plans, at the angles that SPSA has reached."""
            tuned = [replace(f, angles=t.angles) for f, t in zip(finalists, tunings, strict=True)]
            return auto.plans if auto else [_even_plan(device, options, each) for each in tuned]

        plans = planned()
        sender, purpose = plans[0].device, plans[0].purpose
        final = sender.jobs.estimate(all_experiments(plans))
        estimate = sum((tuning.estimate() for tuning in tunings), final)
        if options.dry_run:
            trials = ", ".join(str(finalist.trial.index) for finalist in finalists)
            noun = "trials" if len(finalists) > 1 else "trial"
            return sender.dry_run(estimate, f"{noun} {trials} of {path}")
        sender.require_room(estimate, purpose)
        if progress and estimate.jobs and not device.jobs.connection.real:
            what = f"{estimate.total_shots:,} shots at depth {estimate.depth:,}"
            print(f"sending {what} to {options.backend}", file=sys.stderr, flush=True)
        before = device.jobs.log.spent.shots
        if auto:
            auto.record()
        for failure in tune_together(device, tunings).values():
            raise failure
        plans = planned() if options.spsa_steps else plans
        sender.jobs.shots(all_experiments(plans), purpose)
        circuits = [
            _compared(plan, finalist, tuning.angles)
            for plan, finalist, tuning in zip(plans, finalists, tunings, strict=True)
        ]
        entry = {
            "backend": options.backend,
            "shots": options.shots,
            **circuits[0],
            "circuits": circuits,
            "shots_sent": device.jobs.log.spent.shots - before,
            "spent_seconds": device.jobs.log.spent.seconds,
            "device": options.identity(),
        }
        if auto:
            entry |= auto.totals()
        if isinstance(plans[0], EnergyPlan):
            entry["device"]["readout_mitigation"] = options.corrects_readout
        store_hardware(path, entry)
    return entry


def _setup(result: Result, stored: Mapping[str, Any], plugins: Mapping[str, Any]) -> Setup:
    # Nothing is trained here, so the machine needs neither the run's engine nor its noise.
    unused: dict[str, Any] = {"engine": "auto", "gpus": None, "noise": {}}
    if not result.config.get("backend"):
        unused["device"] = {}
    setup = prepare({**stored, **plugins, **unused})
    if setup.task.data_hash != Summary.from_json(result.summary).data_hash:
        raise InputError(f"the task's data has changed since {result.folder} was run")
    return setup


def _require_few_rows(device: Device, finalist: _Finalist, rows: int) -> None:
    largest = max((len(each.inputs) for each in device.rehearse(finalist.figures, "")), default=0)
    if largest > rows:
        raise InputError(
            f"rows={rows}: the task {finalist.task.name!r} measures {largest} rows at once, and "
            "cannot take fewer (it has no with_rows)"
        )


def _absorbing(device: Device, options: HardwareOptions) -> Device:
    return device.absorbing_cliffords() if options.absorb_cliffords else device


def _even_plan(device: Device, options: HardwareOptions, finalist: _Finalist) -> MeasurementPlan:
    spsa = f" after {options.spsa_steps} SPSA steps" if options.spsa_steps else ""
    device, purpose = device.as_searched(finalist.layout), f"the hardware run{spsa}"
    if not options.absorb_cliffords:
        return EvenPlan(device, f"{purpose} of the whole circuit", finalist.figures)
    # Version 0.1 sent the whole circuit for this purpose, and what it has paid for is used.
    whole = EvenPlan(device, purpose, finalist.figures)
    if device.jobs.log.spent.shots and device.jobs.begun(whole.experiments()):
        return whole
    return replace(whole, device=device.absorbing_cliffords())


def _options(settings: Mapping[str, Any]) -> HardwareOptions:
    """Validate `settings`. `device.X=` is taken as `X=`, so a search's settings can be pasted."""
    rest = dict(settings)
    section = rest.pop("device", {})
    if not isinstance(section, Mapping):
        raise InputError("device= is not a setting; name the device with backend=")
    if twice := sorted(set(section) & set(rest)):
        raise InputError(f"{twice[0]}= and device.{twice[0]}= are the same setting")
    validated(DeviceOptions, {k: v for k, v in section.items() if (k, v) != _AUTO}, "device")
    return validated(HardwareOptions, {**section, **rest})


def _finalists(setup: Setup, result: Result, options: HardwareOptions) -> list[_Finalist]:
    """The winner, and the best trial of each of the next best circuits: `options.top` in all."""
    task = setup.task.with_rows(options.rows) if options.rows else setup.task
    summary = Summary.from_json(result.summary)
    same_device = summary.calibration == options.backend
    best: dict[str, Trial] = {}
    for trial in (result.best, *sorted(result.trials, key=lambda trial: -trial.fitness)):
        if trial.status == "ok":
            best.setdefault(trial.circuit_hash, trial)
    finalists = []
    for trial in list(best.values())[: options.top]:
        circuit = setup.problem.circuit(trial)
        if circuit.hash != trial.circuit_hash:
            raise InputError(f"the space no longer builds the circuit of trial {trial.index}")
        # The winner alone may have been trained once more after the search.
        final = summary.best.final_angles if trial is result.best else None
        angles = np.array(final or trial.angles)
        layout = trial.layout if same_device and not options.layout else ()
        finalists.append(_Finalist(task, setup.evaluator.scorer, trial, circuit, angles, layout))
    return finalists


def _compared(plan: MeasurementPlan, found: _Finalist, angles: Array) -> dict[str, Any]:
    """The figures of `found` in simulation, and at `angles` on the device."""
    tuned, rng = replace(found, angles=angles), np.random.default_rng(found.trial.index)
    measured = tuned.figures(plan.executor())
    if "score" not in measured:
        raise SearchError(f"the shots of trial {found.trial.index} give no finite score")
    redrawn = [tuned.figures(plan.executor(rng)) for _ in range(REDRAWS)]
    comparison = {
        "trial": found.trial.index,
        "circuit_hash": found.trial.circuit_hash,
        **_score_and_metrics(measured),
        "intervals": intervals(measured, redrawn),
        "simulated": _score_and_metrics(found.figures(AutoEngine())),
        "angles": angles.tolist(),
    }
    if found.layout:
        comparison["layout"] = list(found.layout)
    if executor := plan.unmitigated():
        comparison["unmitigated"] = _score_and_metrics(tuned.figures(executor))
    if states := plan.facts():
        comparison |= {"states": states, "notes": notes(states, plan.device.jobs.connection.real)}
    return comparison


def _score_and_metrics(figures: Mapping[str, float]) -> dict[str, Any]:
    metrics = {name: value for name, value in figures.items() if name != "score"}
    return {"score": figures["score"], "metrics": metrics}
