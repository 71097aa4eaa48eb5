"""An `Executor` that runs circuits on an IBM backend and returns the measured outputs.

A task asks for one measurement at a time, and the device's queue makes each one slow. So work is
first rehearsed on the simulator, all experiments that it asked for are sent together, and then it
runs again on their shots. Whatever it asks for only the second time is sent then.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.device import DeviceOptions
from qas_bench.devices.costs import CostEstimate, DryRun, remainder
from qas_bench.devices.experiment import Compiled, DeviceExperiment
from qas_bench.devices.jobs import Jobs
from qas_bench.devices.native import native_circuit
from qas_bench.devices.outcomes import MAX_MITIGATED_QUBITS, Shots
from qas_bench.devices.transpiling import transpiled
from qas_bench.engines.auto import AutoEngine
from qas_bench.errors import InputError, Unsuitable
from qas_bench.learning.cliffords import core_of
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import Measurement, PauliSum
from qas_bench.learning.model import Executor
from qas_bench.learning.preparation import as_gates
from qas_bench.learning.readings import readings
from qas_bench.types import Array

T = TypeVar("T")
Work: TypeAlias = Callable[[Executor], T]
"""Something that measures on the executor it is given, and may be run more than once."""

GetShots: TypeAlias = Callable[[list[DeviceExperiment]], Sequence[Shots] | None]
"""Gives the shots of experiments, or None to leave the measurement to the simulator."""


class Device:
    """An IBM backend, with the options for its jobs and their log in the run folder `folder`.

    Each piece of work has a `purpose`, such as "trial 3", which the log records. The same
    experiment for the same purpose and `seed` is sent once, and read from the log ever after.
    """

    def __init__(
        self, backend: str, options: DeviceOptions, folder: Path | None = None, seed: int = 0
    ) -> None:
        self.backend = backend
        self.options = options
        self.jobs = Jobs(backend, options, folder)
        self.target = self.jobs.connection.backend.target
        self.absorbs_cliffords = False
        self.searched_layout: tuple[int, ...] = ()
        self._seed = seed
        if options.layout and max(options.layout) >= self.target.num_qubits:
            raise InputError(
                f"device.layout names qubit {max(options.layout)}, "
                f"and {backend} has qubits 0 to {self.target.num_qubits - 1}"
            )

    def using(self, **changes: Any) -> "Device":
        """A copy with some options changed, which shares the job log."""
        device = copy(self)
        device.options = self.options.model_copy(update=changes)
        device.jobs = self.jobs.using(device.options)
        return device

    def absorbing_cliffords(self) -> "Device":
        """A copy that moves a circuit's last Clifford gates into the Pauli sum that it measures."""
        device = copy(self)
        device.absorbs_cliffords = True
        return device

    def as_searched(self, layout: Sequence[int]) -> "Device":
        """A copy that runs circuits on `layout`, as a search under this device's noise did."""
        device = copy(self)
        device.searched_layout = tuple(layout)
        return device

    def context(self, purpose: str) -> str:
        """The settings that set the shots for `purpose` apart. It is part of the stored keys."""
        options = self.options
        basics = self.backend, self._seed, options.shots, options.layout, options.optimization_level
        return f"{(*basics, *options.suppression().items())!r} {purpose}"

    def check(self, circuit: Circuit) -> None:
        """Raise `Unsuitable` if the device cannot run `circuit`."""
        qubits, layout = self.target.num_qubits, self.options.layout
        if circuit.width > qubits:
            raise Unsuitable(
                f"the circuit needs {circuit.width} qubits, and {self.backend} has {qubits}"
            )
        if layout and circuit.width > len(layout):
            raise Unsuitable(
                f"the circuit needs {circuit.width} qubits, and device.layout names {len(layout)}"
            )
        if circuit.measured and "if_else" not in self.target.operation_names:
            raise Unsuitable(
                f"the circuit branches on mid-circuit measurements, and {self.backend} "
                "does not run dynamic circuits (it has no if_else)"
            )
        if circuit.measured and (setting := next(iter(self.options.suppression()), None)):
            raise Unsuitable(
                f"the circuit branches on mid-circuit measurements, which rules out {setting}"
            )

    def rehearse(self, work: Work[object], purpose: str) -> list[DeviceExperiment]:
        """Run `work` on the simulator, and return the experiments that it would send."""
        wanted: list[DeviceExperiment] = []
        work(_DeviceExecutor(self, purpose, wanted.extend))
        return wanted

    def estimate(self, work: Work[object], purpose: str) -> CostEstimate:
        """The cost of what `run` would send."""
        return self.jobs.estimate(self.rehearse(work, purpose))

    def dry_run(self, estimate: CostEstimate, covers: str) -> DryRun:
        """The report of a dry run: `estimate` beside the caps."""
        return DryRun(self.jobs.allowance, estimate, covers, self.jobs.connection.seconds_left())

    def require_room(self, estimate: CostEstimate, what: str) -> None:
        """Raise unless `what` fits the caps. A real device's cost is printed."""
        self.jobs.allowance.require_room(estimate, what)
        if estimate.jobs and self.jobs.connection.real:
            left = remainder(self.jobs.connection.seconds_left())
            print(f"{what} needs {estimate}{left}", file=sys.stderr, flush=True)

    def send_together(self, works: Mapping[str, Work[object]]) -> None:
        """Send the experiments of several works, by purpose, as one batch for `run` to collect."""
        requests = {}
        for purpose, work in works.items():
            with suppress(Unsuitable):  # `run` raises it again.
                requests[purpose] = self.rehearse(work, purpose)
        self.jobs.send_together(requests)

    def prefetch(self, work: Work[object], purpose: str) -> Executor:
        """Send the experiments of `work` and wait. Returns an executor that has their shots."""
        self.jobs.shots(self.rehearse(work, purpose), purpose)
        return self.executor(purpose)

    def run(self, work: Work[T], purpose: str) -> T:
        """Do `work` on the device, in as few jobs as the service allows."""
        return work(self.prefetch(work, purpose))

    def executor(self, purpose: str) -> Executor:
        """An executor that sends each measurement at once, unless the log has its shots."""
        return _DeviceExecutor(self, purpose, lambda wanted: self.jobs.shots(wanted, purpose))

    def resampler(self, purpose: str, rng: np.random.Generator) -> Executor:
        """An executor that resamples the stored shots, for a bootstrap. It sends nothing."""

        def get_shots(wanted: list[DeviceExperiment]) -> list[Shots] | None:
            stored = self.jobs.stored(wanted)
            return stored and [shots.redrawn(rng) for shots in stored]

        return _DeviceExecutor(self, purpose, get_shots)

    def experiments(
        self, circuit: Circuit, angles: Array, inputs: Inputs, read: Measurement, purpose: str
    ) -> list[DeviceExperiment]:
        """The experiments that one measurement needs, one for each basis."""
        padded, context = circuit.padded(inputs.qubits), self.context(purpose)
        self.check(padded)
        if self.absorbs_cliffords and isinstance(read, PauliSum):
            core = core_of(padded, inputs)
            if core.moved:
                padded, inputs, read = core.circuit, core.inputs, core.observable(read)
        prepared, bases = as_gates(inputs), readings(read, padded)
        width = max((len(basis.qubits) for basis in bases if basis.parities is None), default=0)
        if self.options.readout_mitigation and width > MAX_MITIGATED_QUBITS:
            raise Unsuitable(
                f"the task reads the distribution of {width} qubits, and readout_mitigation "
                f"corrects that of at most {MAX_MITIGATED_QUBITS}"
            )
        lowering = None
        if len(self.searched_layout) == padded.width:  # A unitary is tested on more qubits.
            lowering, context = self._lowered, f"{context} on {self.searched_layout}"
        return [DeviceExperiment(prepared, padded, angles, b, context, lowering) for b in bases]

    def _lowered(self, experiment: DeviceExperiment, target: Any) -> Compiled:
        if not experiment.circuit.measured:
            return native_circuit(experiment, target, self.searched_layout)
        options = self.options.model_copy(update={"layout": self.searched_layout})
        return transpiled(replace(experiment, lowering=None), target, options)


@dataclass(frozen=True)
class _DeviceExecutor:
    """An executor that turns measurements into experiments, and their counts into outputs."""

    device: Device
    purpose: str
    get_shots: GetShots

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        angles = np.array(angles)
        wanted = self.device.experiments(circuit, angles, inputs, measurement, self.purpose)
        results = self.get_shots(wanted)
        if results is None:
            return AutoEngine().measure(circuit, angles, inputs, measurement)
        parts = [shots.outputs(each.reading) for each, shots in zip(wanted, results, strict=True)]
        return np.asarray(np.sum(parts, axis=0))
