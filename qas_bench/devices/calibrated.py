"""The device behind `noise.calibration`: reading a real one's errors, or running a fake one."""

import numpy as np

from qas_bench.circuits.circuit import Circuit
from qas_bench.config.device import DeviceOptions
from qas_bench.config.noise import NoiseOptions
from qas_bench.engines.noise.calibration import Calibration
from qas_bench.engines.noise.placement import Layout
from qas_bench.learning.inputs import Inputs
from qas_bench.learning.measurements import Measurement
from qas_bench.learning.model import Model
from qas_bench.plugins.task import Task
from qas_bench.types import Array


def current_calibration(backend: str, options: DeviceOptions) -> Calibration:
    """Fetch the present calibration of `ibm:NAME`. No job is sent."""
    from qas_bench.devices.jobs import Jobs

    jobs = Jobs(backend, options.model_copy(update={"dry_run": True}), None)
    return Calibration.of(backend, jobs.connection.backend.target)


class Calibrated:
    """An executor that measures with Aer on the fake device that `noise.calibration` names."""

    def __init__(self, noise: NoiseOptions, rng: np.random.Generator, layout: Layout = ()) -> None:
        from qas_bench.devices.device import Device

        options = DeviceOptions(shots=noise.shots or DeviceOptions().shots, layout=layout or None)
        self._device = Device(str(noise.calibration), options)
        self._rng = rng

    def measure(
        self, circuit: Circuit, angles: Array, inputs: Inputs, measurement: Measurement
    ) -> Array:
        """The outputs of `measurement`, from new shots."""
        executor = self._device.executor(str(self._rng.integers(2**63)))
        return executor.measure(circuit, angles, inputs, measurement)

    def check(self, task: Task) -> None:
        """Raise `Unsuitable` if not even the empty circuit can be scored on the device."""
        angles = np.empty((len(task.objectives()), 0))
        self._device.rehearse(lambda on: task.score(Model(Circuit(task.qubits), angles, on)), "")
