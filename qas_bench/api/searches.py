"""Searching from Python. Keywords are the command line's keys; a section may be a dict."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qas_bench.api.evaluation import evaluation
from qas_bench.circuits.circuit import Circuit
from qas_bench.config.device import DeviceOptions
from qas_bench.config.noise import NoiseOptions
from qas_bench.config.options import validated
from qas_bench.config.overrides import gathered
from qas_bench.devices.calibrated import Calibrated, current_calibration
from qas_bench.engines.noise.calibration import Calibration
from qas_bench.errors import InputError
from qas_bench.loop.result import Result, read_result
from qas_bench.loop.run import RunHooks, continue_run, start
from qas_bench.loop.setup import Setup, prepare
from qas_bench.plugins.registry import KINDS, Registry
from qas_bench.runners.cluster import reachable_host
from qas_bench.storage.folder import RunFolder

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qas_bench.devices.scoring import DeviceScorer


def search(*, progress: bool = False, **settings: Any) -> Result:
    """Search for a circuit.

    Args:
        progress: Whether to show a progress bar.
        **settings: The command line's settings. A section may be a dict, as in
            `space={"name": "genes", "blocks": 2}`, and a plugin may be given as its class. `out`
            is the run folder: by default a new one under `runs/`, and none with `out=False`.

    Returns:
        The winner, its test metrics and all trials.

    Raises:
        InputError: If a setting or a file is bad, or a plugin declines the pairing.
        SearchError: If every trial fails, or the strategy raises.

    Examples:
        >>> result = qb.search(strategy="ga", space="genes", task="iris", budget=12, runner="local")
        >>> len(result.trials), result.metrics["test_accuracy"] > 0.5
        (12, True)
    """
    return run_prepared(*prepare_search(gathered(settings)), run_hooks(progress))


def evaluate(
    circuit: "Circuit | QuantumCircuit | str | PathLike[str]",
    *,
    progress: bool = False,
    **settings: Any,
) -> Result:
    """Train and test one circuit, as a search would a candidate.

    Args:
        circuit: A `Circuit`, a `QuantumCircuit`, or an OpenQASM 2, OpenQASM 3 or QPY file.
        progress: Whether to show a progress bar.
        **settings: Those of `search`, and three more. `readout` names the qubits to read, by
            default those that the circuit measures. `ancillas` is how many of the last qubits are
            not the task's. `features` names the inputs that are data and are not trained, by
            default `x0`, `x[1]` and the like.

    Returns:
        The result. `summary["best"]["angles"]` has the trained value of each named input.

    Raises:
        InputError: If the circuit cannot be read, or does not fit the task.

    Examples:
        >>> from qiskit.circuit.library import real_amplitudes
        >>> task = {"name": "state", "target": [1, 0, 0, 1]}
        >>> result = qb.evaluate(real_amplitudes(2, reps=1), task=task, out=False)
        >>> round(result.metrics["fidelity"], 6)
        1.0
    """
    return run_prepared(
        *prepare_search(evaluation({"circuit": circuit, **settings})), run_hooks(progress)
    )


def resume(folder: str | PathLike[str], *, progress: bool = False, **changes: Any) -> Result:
    """Continue a search that was interrupted, or give a finished one more budget.

    Args:
        folder: The run folder.
        progress: Whether to show a progress bar.
        **changes: A larger `budget`, or settings that change no result, such as `runner`. Plugins
            that were given as classes are given again, in `plugins`.

    Returns:
        The result, with the same trials as if the search had never stopped.

    Raises:
        InputError: If the folder is damaged or in use, or its data or other settings have changed.

    Examples:
        >>> _ = qb.search(strategy="random", task="iris", budget=2, runner="local", out="first")
        >>> len(qb.resume("first", budget=3).trials)
        3
    """
    return continue_run(Path(folder), gathered(changes), run_hooks(progress))


def load(folder: str | PathLike[str]) -> Result:
    """Open a finished search. This runs none of its plugins' code.

    Args:
        folder: The run folder, written by this or any earlier version.

    Returns:
        The search's result.

    Raises:
        InputError: If the folder is no run, or is unfinished or damaged.

    Examples:
        >>> _ = qb.search(strategy="random", task="iris", budget=2, runner="local", out="first")
        >>> qb.load("first").config["budget"]
        2
    """
    return read_result(Path(folder))


def available(plugins: Iterable[Any] = ()) -> dict[str, list[str]]:
    """List the plugins.

    Args:
        plugins: Files or classes to list besides the installed plugins.

    Returns:
        The names under `strategies`, `spaces`, `tasks`, `metrics` and `engines`.

    Examples:
        >>> "random" in qb.available()["strategies"]
        True
    """
    registry = Registry(plugins)
    return {plural: registry.names(kind) for kind, plural in KINDS.items()}


def prepare_search(settings: Mapping[str, Any]) -> tuple[Setup, Path | bool]:
    """Set up a new search from nested settings. Also returns its `out`, as `start` takes it."""
    rest = dict(settings)
    given = rest.pop("out", None)
    out: Path | bool = given is not False
    if given is not None and not isinstance(given, bool):
        out = Path(str(given)).expanduser()
        RunFolder(out).require_unused()
    return prepare(rest, Calibrated, calibration=_real_calibration(rest)), out


def _real_calibration(settings: Mapping[str, Any]) -> Calibration | None:
    """Today's calibration of the real device that `noise.calibration` names, if it names one."""
    noise = settings.get("noise", {})
    name = noise.get("calibration") if isinstance(noise, Mapping) else None
    if not (isinstance(name, str) and name.startswith("ibm:")):
        return None
    validated(NoiseOptions, noise, "noise")
    return current_calibration(name, validated(DeviceOptions, settings.get("device", {}), "device"))


def run_prepared(setup: Setup, out: Path | bool, hooks: RunHooks) -> Result:
    """Check that the cluster and the device can take a new search, and run it."""
    config = setup.config
    if config.address:
        reachable_host(config.address)
    if config.device.dry_run:
        raise InputError("device.dry_run=true belongs to the commands run, evaluate and hardware")
    if config.backend:
        from qas_bench.devices.connection import is_real

        if is_real(config.backend) and out is False:
            raise InputError(f"{config.backend} needs a run folder, in which its jobs are recorded")
    if device := device_scorer(setup, None):
        device.require_room()
    return start(setup, out, hooks)


def run_hooks(progress: bool) -> RunHooks:
    """The hooks of a user's search, which add IBM's devices, real and simulated, and pictures."""
    return RunHooks(progress, device_scorer, Calibrated, _draw)


def _draw(result: Result, path: Path) -> None:
    from qas_bench.drawing.search import write_pictures  # Matplotlib is slow to import.

    write_pictures(result, path)


def device_scorer(setup: Setup, path: Path | None) -> "DeviceScorer | None":
    """The object that scores trials on the search's backend, if it has one."""
    if not setup.config.backend:
        return None
    from qas_bench.devices.scoring import DeviceScorer

    return DeviceScorer(setup.config, setup.task, setup.problem, setup.evaluator.scorer, path)
