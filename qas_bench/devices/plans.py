"""Measurement plans: how `hardware` measures a circuit, and how `shots=auto` fills the cap."""

from __future__ import annotations

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qas_bench.config.device import JOB_SHOTS, HardwareOptions
from qas_bench.devices.costs import CostEstimate
from qas_bench.devices.device import Device, Work
from qas_bench.devices.energies import EnergyExperiments, MeasuredEnergies, energy_requests
from qas_bench.devices.experiment import DeviceExperiment
from qas_bench.devices.faults import require_time_left
from qas_bench.devices.job_log import StatePlacement
from qas_bench.devices.outcomes import Histogram
from qas_bench.errors import InputError
from qas_bench.learning.cliffords import Core, core_of
from qas_bench.learning.model import Executor

USABLE_SHARE = 0.9
"""`shots=auto` leaves a tenth of the seconds: a job that overruns is billed and gives nothing."""
_PURPOSE = "the hardware run with shots=auto"


class MeasurementPlan(ABC):
    """The experiments that measure one circuit, and executors that read their shots."""

    device: Device
    purpose: str

    @abstractmethod
    def experiments(self) -> list[DeviceExperiment]:
        """The experiments to send."""

    @abstractmethod
    def executor(self, rng: np.random.Generator | None = None) -> Executor:
        """An executor on the shots that have come back, or with `rng` on a bootstrap sample."""

    @abstractmethod
    def facts(self) -> list[dict[str, Any]]:
        """For each state whose energy is measured, what was done beyond running the circuit."""

    def unmitigated(self) -> Executor | None:
        """An executor on the same shots without error mitigation; None if there is none anyway."""
        return None


@dataclass(frozen=True)
class EvenPlan(MeasurementPlan):
    """A plan in which every row and basis of `work` gets the same shots."""

    device: Device
    purpose: str
    work: Work[object]

    def experiments(self) -> list[DeviceExperiment]:
        return self.device.rehearse(self.work, self.purpose)

    def executor(self, rng: np.random.Generator | None = None) -> Executor:
        if rng is None:
            return self.device.executor(self.purpose)
        return self.device.resampler(self.purpose, rng)

    def facts(self) -> list[dict[str, Any]]:
        if not self.device.absorbs_cliffords:
            return []
        cores = [core_of(each.circuit, each.inputs) for each in energy_requests(self.work) or ()]
        return [_core_facts(core) for core in cores if core.moved]


class EnergyPlan(MeasurementPlan):
    """A plan that divides the shots by the variance of the energy, and mitigates errors."""

    def __init__(self, device: Device, states: Sequence[EnergyExperiments]) -> None:
        self.device, self.purpose, self.states = device, _PURPOSE, states
        self._experiments = [state.experiments(device.context(_PURPOSE)) for state in states]

    def experiments(self) -> list[DeviceExperiment]:
        return [experiment for of_state in self._experiments for experiment in of_state]

    def executor(self, rng: np.random.Generator | None = None) -> Executor:
        means = [state.expectations(seen) for state, seen in self._seen(rng)]
        return MeasuredEnergies(self.states, means)

    def unmitigated(self) -> Executor:
        means = [state.expectations(seen, mitigated=False) for state, seen in self._seen()]
        return MeasuredEnergies(self.states, means)

    def facts(self) -> list[dict[str, Any]]:
        return [
            {
                **_core_facts(state.core),
                "device_qubits": list(state.placement.layout),
                "bases": len(state.bases.letters),
                "readout_mitigation": state.calibrates,
                "discarded": state.discarded(seen),
                "noise_scales": list(state.placement.scales),
                "gate_error": state.placed.compiled.gate_error,
            }
            for state, seen in self._seen()
        ]

    def _seen(
        self, rng: np.random.Generator | None = None
    ) -> Iterator[tuple[EnergyExperiments, list[Histogram]]]:
        for state, experiments in zip(self.states, self._experiments, strict=True):
            seen = [each.seen.pooled for each in self.device.jobs.shots(experiments, self.purpose)]
            yield state, [each.redrawn(rng) for each in seen] if rng else seen


def _core_facts(core: Core) -> dict[str, Any]:
    return {
        "qubits": core.circuit.width,
        "core_qubits": list(core.qubits),
        "absorbed_gates": len(core.moved),
        "absorbed_two_qubit_gates": sum(len(gate.qubits) > 1 for gate in core.moved),
    }


def notes(states: Sequence[dict[str, Any]], real: bool) -> list[str]:
    """Describe the `facts` of a plan in sentences."""
    sentences = []
    for state in states:
        if not state["core_qubits"]:
            sentences.append("The circuit has only Clifford gates, so its figures were computed.")
        elif state["absorbed_gates"]:
            sentences.append(
                f"Only the core ran, on {len(state['core_qubits'])} of {state['qubits']} qubits: "
                f"{state['absorbed_gates']} Clifford gates, {state['absorbed_two_qubit_gates']} of "
                "them on two qubits, were moved into the observable."
            )
        if not state.get("bases"):
            continue
        sentences.append(
            f"The shots were divided among {state['bases']} bases by their variance, on the "
            f"device's qubits {', '.join(map(str, state['device_qubits']))}."
        )
        if state["readout_mitigation"]:
            sentences.append("Readout errors were measured, and undone.")
        if state["discarded"] is not None:
            sentences.append(
                f"{state['discarded']:.1%} of the shots had a wrong number of electrons or spin. "
                "Those that misreading does not explain were discarded."
            )
        if len(state["noise_scales"]) > 1:
            sentences.append(
                f"Gate errors, which add up to {state['gate_error']:.2g}, were also amplified "
                f"{state['noise_scales'][1]} times, and extrapolated to zero. The interval leaves "
                "out the error of that extrapolation, and an energy may fall below the exact one."
            )
    if not real and any(state.get("bases") for state in states):
        sentences.append("A fake device flatters: it has no drift, crosstalk or coherent errors.")
    return list(dict.fromkeys(sentences))


def all_experiments(plans: Sequence[MeasurementPlan]) -> list[DeviceExperiment]:
    """The experiments of all `plans`."""
    return [experiment for plan in plans for experiment in plan.experiments()]


class AutoShots:
    """Chooses the plans for `works`, which share one device, so that together they fill its cap.

    The shots depend on what is left of the cap, which sending them changes. So the choice is
    written to the job log, and the same command finds it there.
    """

    def __init__(
        self, works: Sequence[tuple[Device, Work[object]]], options: HardwareOptions, subject: str
    ) -> None:
        self._works, self._options = works, options
        self._jobs = works[0][0].jobs
        requests = [energy_requests(work) for _, work in works]
        self._requests = [each for each in requests if each] if all(requests) else []
        request = subject, sorted(options.identity().items()), options.corrects_readout
        self._tag = hashlib.sha256(repr(request).encode()).hexdigest()[:24]
        earlier = self._earlier()
        self._is_new = earlier is None
        self.plans = earlier or self._new()

    def record(self) -> None:
        """Write the choice to the job log, before anything is sent."""
        if self._is_new:
            energies = [plan for plan in self.plans if isinstance(plan, EnergyPlan)]
            self._jobs.log.write(
                "planned",
                self._tag,
                backend=self._jobs.backend,
                shots=self.plans[0].device.options.shots,
                caps=self._options.caps(),
                placements=[state.placement for plan in energies for state in plan.states],
            )

    def totals(self) -> dict[str, Any]:
        """The caps, and the shots that they gave."""
        experiments, shots = all_experiments(self.plans), self.plans[0].device.options.shots_taken
        rows = {each.key: len(each.inputs) for each in experiments}
        total = shots * sum(rows.values())
        return {"caps": self._options.caps(), "shots_per_row": shots, "total_shots": total}

    def _earlier(self) -> list[MeasurementPlan] | None:
        """The plans of an earlier call, unless they are finished and the caps have changed."""
        if not (logged := self._jobs.log.plans.get(self._tag)):
            return None
        plans = self._plans(self._states(iter(logged.placements)), logged.shots)
        experiments = all_experiments(plans)
        same_caps = logged.caps == self._options.caps()
        unfinished = self._jobs.stored(experiments) is None
        return plans if self._jobs.begun(experiments) and (same_caps or unfinished) else None

    def _new(self) -> list[MeasurementPlan]:
        states = self._states(iter(()))
        plans = self._plans(states, 1)
        device, experiments = plans[0].device, all_experiments(plans)
        max_shots, max_seconds = self._room()

        def price(shots: int) -> CostEstimate:
            return device.using(shots=shots).jobs.price(experiments)

        def fits(cost: CostEstimate) -> bool:
            return cost.total_shots <= max_shots and cost.device_seconds <= max_seconds

        if experiments and not fits(cheapest := price(1)):
            left = [f"{max(0, max_shots):,.0f} shots"] if max_shots < math.inf else []
            if max_seconds < math.inf:
                left.append(f"{max(0, max_seconds):,.0f} device seconds")
            raise InputError(
                f"shots=auto needs at least {cheapest}, and can use {' and '.join(left)}. "
                "max_seconds and max_shots cover all that the run folder has sent to "
                f"{device.backend}, so raise them to measure again"
            )
        if not experiments:
            return plans
        fitting, too_many = 1, JOB_SHOTS + 1
        while too_many - fitting > 1:
            middle = (fitting + too_many) // 2
            if fits(price(middle)):
                fitting = middle
            else:
                too_many = middle
        return self._plans(states, fitting)

    def _room(self) -> tuple[float, float]:
        """The shots and the device seconds that may be used."""
        options, spent = self._options, self._jobs.log.spent
        seconds = USABLE_SHARE * (options.max_seconds or math.inf) - spent.seconds
        if (left := self._jobs.connection.seconds_left()) is not None:
            require_time_left(left, 0, _PURPOSE)
            seconds = min(seconds, USABLE_SHARE * left)
        return (options.max_shots or math.inf) - spent.shots, seconds

    def _states(self, placements: Iterator[StatePlacement]) -> list[list[EnergyExperiments]]:
        """For each work, the states whose energies it measures. Empty unless all do only that."""
        return [
            [EnergyExperiments(q, device, self._options, next(placements, None)) for q in requests]
            for (device, _), requests in zip(self._works, self._requests, strict=False)
        ]

    def _plans(self, states: list[list[EnergyExperiments]], shots: int) -> list[MeasurementPlan]:
        if not states:
            return [EvenPlan(on.using(shots=shots), _PURPOSE, work) for on, work in self._works]
        # An energy's readout is calibrated once for all bases, not by TREX beside each.
        devices = [on.using(shots=shots, readout_mitigation=False) for on, _ in self._works]
        return list(map(EnergyPlan, devices, states))
