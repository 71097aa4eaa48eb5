"""The settings of `evaluate`, as those of a search whose space holds one circuit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qas_bench.circuits.reading import ImportedCircuit, import_circuit
from qas_bench.config.formats import IDENTITY
from qas_bench.config.overrides import gathered, merged
from qas_bench.config.run import RunConfig
from qas_bench.errors import InputError, unknown
from qas_bench.loop.setup import check
from qas_bench.plugins import fixed
from qas_bench.plugins.registry import Registry, plugin_list
from qas_bench.plugins.task import Task
from qas_bench.storage.folder import RunFolder

_DATA_INPUT = re.compile(r"_?(?:x|data|features?|inputs?)(?:[_\[]?\d+[_\]]?)?", re.IGNORECASE)


def evaluation(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Read `circuit`, and return the settings of a search over it alone."""
    rest = gathered(settings)
    source, readout, ancillas, features = (
        rest.pop(key, None) for key in ("circuit", "readout", "ancillas", "features")
    )
    if source is None:
        if rest.get("space", {}).get("name") == fixed.NAME:
            return rest
        raise InputError("circuit= is required: the OpenQASM or QPY file to train")
    notes: list[str] = []

    def data_inputs(inputs: Sequence[str], marked: Sequence[str]) -> Sequence[str]:
        if features is not None:
            return _named(features, inputs)
        likely = sorted(filter(_DATA_INPUT.fullmatch, inputs), key=lambda name: (len(name), name))
        if marked or not likely:
            return marked
        if _task_class(rest).circuit_encoding(1, 1, []) is None:
            notes.append(
                f"{_span(likely)} look like data, but this task leaves no encoding to the "
                "circuit, so they are trained"
            )
            return []
        notes.append(f"{_span(likely)} are read as data and not trained; features= changes that")
        return likely

    if isinstance(source, int | float):  # YAML has read a file's name as a number.
        source = str(source)
    found = import_circuit(source, data_inputs)
    circuit = found.circuit
    try:
        if ancillas is not None:
            circuit = replace(circuit, qubits=circuit.width - ancillas, ancillas=ancillas)
        if readout is not None:
            circuit = replace(circuit, readout=(readout,) if isinstance(readout, int) else readout)
    except TypeError:
        raise InputError(
            "readout= is a qubit or a list of qubits, and ancillas= a number"
        ) from None
    if circuit.features:
        qubits = len(found.used) - circuit.ancillas if found.is_physical else circuit.qubits
        encoding = _encoding(found, qubits, rest)
        if encoding and (searched := _options_from_its_run(source, rest)):
            listed = ", ".join(f"task.{key}={value}" for key, value in searched.items())
            notes.append(f"as in the run that found this circuit, {listed}")
            encoding = {**encoding, **searched}
        rest = merged({"task": encoding}, rest)
    idle = [] if readout is None else [q for q in circuit.readout if q not in found.used]
    factors: list[Sequence[int]] = []
    if found.products:
        factors = [*([i] for i in range(len(found.features))), *found.products]
    space = {
        "name": fixed.NAME,
        "circuit": circuit.to_json(),
        "angles": found.angles,
        "factors": factors,
        "used": [*found.used, *idle] if found.used else [],
        "is_physical": found.is_physical,
        "measured": found.measured if readout is None else [],
        "notes": [*found.notes, *notes],
    }
    single = {"strategy": {"name": fixed.NAME}, "budget": 1, "budget_unit": "trials"}
    return merged({"runner": "local"}, rest) | single | {"space": space}


def _task_class(settings: Mapping[str, Any]) -> type[Task]:
    task = settings.get("task", {}).get("name", RunConfig().task["name"])
    if isinstance(task, str):
        task = Registry(plugin_list(settings.get("plugins"))).get("task", task)
    kind = task if isinstance(task, type) else type(task)
    return kind if issubclass(kind, Task) else Task


def _encoding(
    found: ImportedCircuit, qubits: int, settings: Mapping[str, Any]
) -> Mapping[str, Any]:
    """The task's options that leave the encoding of the data to the circuit."""
    columns = len(found.features) or found.circuit.features
    options = _task_class(settings).circuit_encoding(qubits, columns, found.products)
    if not options or isinstance(settings.get("task", {}).get("name"), Task):
        return {}
    return options


def _options_from_its_run(source: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    """For a file in a run folder, the task's options that the run's space suggested.

    The circuit's angles were trained under them, although the user never typed them.
    """
    if not isinstance(source, str | Path):
        return {}
    try:
        file = Path(source).expanduser()
        if not (file.is_file() and file.with_name(IDENTITY).is_file()):
            return {}
        run = RunFolder(file.parent).settings()
        given = {key: settings[key] for key in ("task", "plugins") if key in settings}
        suggested = check({**given, "space": run["space"]}).suggested.get("task", {})
    except (OSError, InputError):  # The source is OpenQASM text, or the space is not installed.
        return {}
    open_keys = [key for key in suggested if key not in settings.get("task", {})]
    return {key: run["task"][key] for key in open_keys if run["task"].get(key) is not None}


def _named(given: Any, inputs: Sequence[str]) -> list[str]:
    """The inputs that `features=` means. A name without a number stands for all that have one."""
    words = given.split(",") if isinstance(given, str) else given or []
    if not isinstance(words, list | tuple):
        raise InputError("features= is a list of the circuit's inputs, such as [x0,x1], or []")
    names = []
    for word in (getattr(word, "name", str(word)) for word in words):
        numbered = re.compile(rf"_?{re.escape(word)}[_\[]?\d+[_\]]?")
        matches = [word] if word in inputs else list(filter(numbered.fullmatch, inputs))
        if not matches:
            raise unknown("input in features=", word, inputs)
        names += sorted(matches, key=lambda name: (len(name), name))
    return list(dict.fromkeys(names))


def _span(names: Sequence[str]) -> str:
    listed = " and ".join(names) if len(names) < 3 else f"{names[0]} to {names[-1]}"
    return f"the inputs {listed}"
