"""Packing transpiled experiments into jobs within IBM's "Job limits", and saying what they cost."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from qas_bench.config.device import JOB_SHOTS
from qas_bench.devices.experiment import DeviceExperiment

JOB_INSTRUCTIONS = 26_800_000
"""The most control instructions that a job may put on one qubit."""
_INSTRUCTIONS = {"rz": 1, "sx": 2, "x": 2, "measure": 10}
_OTHER_GATE, _INITIALISATION = 5, 50


@dataclass(frozen=True, eq=False)
class Compiled:
    """An experiment, and its Qiskit circuit in the device's own gates and qubits."""

    experiment: DeviceExperiment
    circuit: Any

    @cached_property
    def instructions(self) -> int:
        """The control instructions of one parameter set on the busiest qubit."""
        load: Counter[Any] = Counter()
        for name, qubits in _operations(self.circuit):
            load.update(dict.fromkeys(qubits, _INSTRUCTIONS.get(name, _OTHER_GATE)))
        return _INITIALISATION + max(load.values())

    @property
    def two_qubit_gates(self) -> int:
        """Those of all branches together."""
        return sum(len(qubits) == 2 for _, qubits in _operations(self.circuit))


class PubRows(NamedTuple):
    """Some input rows of an experiment, which are one PUB of a job."""

    compiled: Compiled
    rows: list[int]

    def pub(self) -> tuple[Any, ...]:
        """What the Sampler takes. The transpiler may have dropped features without effect."""
        circuit, features = self.compiled.circuit, self.compiled.experiment.inputs.features
        used = [parameter.index for parameter in circuit.parameters]
        return (circuit, features[self.rows][:, used]) if used else (circuit,)


def packed(pubs: Iterable[PubRows], shots: int) -> list[list[PubRows]]:
    """`pubs` as jobs, in order, cut wherever a job is full."""
    jobs: list[list[PubRows]] = []
    sets = instructions = 0
    for compiled, rows in pubs:
        while rows:
            room = min(sets, instructions // compiled.instructions)
            if room <= 0:
                jobs.append([])
                sets, instructions = JOB_SHOTS // shots, JOB_INSTRUCTIONS
                room = max(1, min(sets, instructions // compiled.instructions))
            taken = rows[: room if compiled.circuit.num_parameters else 1]
            jobs[-1].append(PubRows(compiled, taken))
            rows = rows[len(taken) :]
            sets -= len(taken)
            instructions -= len(taken) * compiled.instructions
    return jobs


@dataclass(frozen=True)
class CostEstimate:
    """What some work sends. `depth` and `two_qubit_gates` are of its largest circuit."""

    jobs: int = 0
    circuits: int = 0
    total_shots: int = 0
    depth: int = 0
    two_qubit_gates: int = 0

    @classmethod
    def of(cls, jobs: Sequence[Sequence[PubRows]], shots: int) -> CostEstimate:
        """The estimate for `jobs` at `shots` for each parameter set."""
        compiled = {part.compiled for job in jobs for part in job}
        circuits = sum(len(part.rows) for job in jobs for part in job)
        return cls(
            len(jobs),
            circuits,
            circuits * shots,
            max((each.circuit.depth() for each in compiled), default=0),
            max((each.two_qubit_gates for each in compiled), default=0),
        )

    def __add__(self, other: CostEstimate) -> CostEstimate:
        return CostEstimate(
            self.jobs + other.jobs,
            self.circuits + other.circuits,
            self.total_shots + other.total_shots,
            max(self.depth, other.depth),
            max(self.two_qubit_gates, other.two_qubit_gates),
        )

    def __mul__(self, times: int) -> CostEstimate:
        counts = {name: getattr(self, name) * times for name in ("jobs", "circuits", "total_shots")}
        return replace(self, **counts) if times else CostEstimate()


@dataclass(frozen=True)
class DryRun:
    """What would be sent to `backend`, and what that covers in words."""

    backend: str
    shots: int
    estimate: CostEstimate
    covers: str
    spent: int
    max_shots: int | None

    def to_json(self) -> dict[str, Any]:
        """The same as JSON."""
        fields = asdict(self)
        return {"dry_run": True, **fields.pop("estimate"), **fields}

    def __str__(self) -> str:
        cost, cap = self.estimate, "not set"
        if self.max_shots:
            verdict = "enough" if self.spent + cost.total_shots <= self.max_shots else "too few"
            cap = f"{self.max_shots:,} with {self.spent:,} already sent: {verdict}"
        return (
            f"Dry run on {self.backend}, for {self.covers}. Nothing was sent.\n"
            f"  jobs       {cost.jobs:,}\n"
            f"  shots      {cost.total_shots:,} ({cost.circuits:,} circuits of {self.shots:,})\n"
            f"  depth      {cost.depth:,} after transpiling, "
            f"with {cost.two_qubit_gates:,} two-qubit gates\n"
            f"  max_shots  {cap}"
        )


def _operations(circuit: Any) -> Iterator[tuple[str, Sequence[Any]]]:
    """Every operation with its qubits, those inside branches included."""
    for step in circuit.data:
        if not step.is_control_flow():
            yield step.name, step.qubits
            continue
        for block in step.operation.blocks:
            outer = dict(zip(block.qubits, step.qubits, strict=True))
            for name, qubits in _operations(block):
                yield name, [outer[qubit] for qubit in qubits]
