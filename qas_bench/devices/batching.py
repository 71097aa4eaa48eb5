"""The contents of jobs: splitting experiments within IBM's "Job limits", and Sampler options."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import qiskit_ibm_runtime as runtime
from qiskit_ibm_runtime.executor_sampler.prepare import prepare

from qas_bench.config.device import JOB_SHOTS, DeviceOptions
from qas_bench.devices.costs import CostEstimate, job_seconds
from qas_bench.devices.experiment import Compiled

MAX_JOB_INSTRUCTIONS = 26_800_000
"""The most control instructions that a job may put on one qubit."""


class PubRows(NamedTuple):
    """Some input rows of an experiment, which are one PUB of a job."""

    compiled: Compiled
    rows: list[int]


@dataclass(frozen=True)
class JobContents:
    """The PUBs of one job. With readout mitigation, a calibration follows each of its `parts`."""

    options: DeviceOptions
    parts: list[PubRows] = field(default_factory=list)

    @property
    def seed(self) -> int:
        """The seed of a fake device's shots."""
        compiled, rows = self.parts[0]
        return int(compiled.experiment.key, 16) + rows[0]

    def pubs(self) -> Iterator[tuple[Any, ...]]:
        """The PUBs as the Sampler takes them."""
        for compiled, rows in self.parts:
            circuit = compiled.circuit
            yield (circuit, compiled.values[rows]) if circuit.num_parameters else (circuit,)
            if self.options.readout_mitigation:
                yield (compiled.readout,)

    def rows(self) -> Iterator[tuple[str, list[int]]]:
        """For each PUB, the key and the rows under which its counts are kept."""
        for compiled, rows in self.parts:
            yield compiled.experiment.key, rows
            if self.options.readout_mitigation:
                yield compiled.experiment.readout_key, rows

    def cost(self, delay: float) -> CostEstimate:
        """The job's cost on a device that waits `delay` seconds between shots."""
        shots = self.options.shots_taken
        calibrations = 1 if self.options.readout_mitigation else 0
        runs = [
            (shots * (len(rows) + calibrations), compiled.seconds) for compiled, rows in self.parts
        ]
        total = sum(count for count, _ in runs)
        circuits = {part.compiled for part in self.parts}
        return CostEstimate(
            jobs=1,
            circuits=total // shots,
            total_shots=total,
            device_seconds=job_seconds(runs, delay),
            depth=max(each.depth for each in circuits),
            two_qubit_gates=max(each.two_qubit_gates for each in circuits),
            swaps=max(each.swaps for each in circuits),
        )


def split_into_jobs(pubs: Iterable[PubRows], options: DeviceOptions) -> list[JobContents]:
    """Put `pubs` into jobs in order, and split one wherever a job is full."""
    jobs: list[JobContents] = []
    sets = instructions = 0  # The parameter sets and the instructions that the last job has left.
    calibrations = 1 if options.readout_mitigation else 0
    for compiled, rows in pubs:
        load = _instructions_sent(compiled, options)
        while rows:
            room = min(sets, instructions // load) - calibrations
            if room <= 0:
                jobs.append(JobContents(options))
                sets, instructions = JOB_SHOTS // options.shots_taken, MAX_JOB_INSTRUCTIONS
                room = max(1, min(sets, instructions // load) - calibrations)
            taken = rows[: room if compiled.circuit.num_parameters else 1]
            jobs[-1].parts.append(PubRows(compiled, taken))
            rows = rows[len(taken) :]
            sets -= len(taken) + calibrations
            instructions -= (len(taken) + calibrations) * load
    return jobs


def sampler_options(chosen: DeviceOptions) -> dict[str, Any]:
    """The Sampler's options for twirling and dynamical decoupling."""
    twirling: dict[str, Any] = {
        "enable_gates": chosen.twirling,
        "enable_measure": chosen.twirls > 0,
    }
    if chosen.twirls:
        twirling["num_randomizations"] = chosen.twirls
    options = {"twirling": twirling}
    if sequence := chosen.dynamical_decoupling:
        options["dynamical_decoupling"] = {
            "enable": True,
            "sequence_type": "XpXm" if sequence is True else sequence,
            # Otherwise every qubit of the device is pulsed, though most never leave |0>.
            "skip_reset_qubits": True,
        }
    return options


def _instructions_sent(compiled: Compiled, chosen: DeviceOptions) -> int:
    """The control instructions of one input on the busiest qubit, as IBM's limit counts them.

    That is after the client has added its twirls and pulses, and for all twirls together.
    """
    if not chosen.suppression():
        return compiled.instructions
    one_twirl = chosen.model_copy(update={"shots": 1})
    return _prepared_instructions(compiled, one_twirl) * max(1, chosen.twirls)


@lru_cache(maxsize=256)
def _prepared_instructions(compiled: Compiled, chosen: DeviceOptions) -> int:
    circuit = compiled.circuit
    pub = (circuit, compiled.values[:1]) if circuit.num_parameters else (circuit,)
    options = runtime.SamplerOptions(**sampler_options(chosen))
    program, _ = prepare([pub], options, 1, backend=SimpleNamespace(target=compiled.target))
    return replace(compiled, circuit=program.items[0].circuit).instructions
