"""The settings that the `hierarchical` space suggests for classifying rows of features."""

from collections.abc import Mapping
from typing import Any

import qas_bench as qb

MAX_QUBITS = 12
"""Wider circuits need the tensor engine, which takes no uploads within a circuit."""
MIN_PARAMETERS = 150
"""A lower `limit.parameters` would admit few or no circuits, since uploads have many weights."""
FIXED_ENCODING_OPTIONS = ("rotation", "span", "ring")
FINAL_STEPS = 600
TRIALS = 96


def classifier_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The suggested settings, given the user's own.

    They are uploads in the circuit, a scaled readout and a penalty on size. Nothing is suggested if
    the user's settings rule out uploads.
    """
    if not _allows_uploads(settings):
        return {}
    task: dict[str, Any] = {"encoding": "circuit", "features": 16, "jitter": 0.7}
    if "loss" not in settings["task"]:  # A scaled readout would ignore it.
        task["readout"] = "scaled"
    # Three levels pool a tree down to the qubit that is read, and need room to get there.
    space = {"repeat": 3, "density": 7}
    suggested: dict[str, Any] = {"space": space, "task": task, "train": {"init": (-0.3, 0.3)}}
    # A user who shortens the training or changes the optimiser would not expect a long last one.
    has_default_training = not settings.get("train", {}).keys() & {"steps", "optimizer"}
    if has_default_training and settings["task"].get("readout") != "linear":
        task["final_steps"] = FINAL_STEPS
    if settings.get("budget_unit", "trials") == "trials":
        suggested["budget"] = TRIALS
    if not settings.get("objective"):
        suggested["penalty"] = {"cx_count": 2.5e-4, "parameters": 2e-6}
    return suggested


def _allows_uploads(settings: Mapping[str, Any]) -> bool:
    """Whether the user's own settings allow circuits that take the data themselves."""
    space, task = settings["space"], settings["task"]
    if space["grammar"] == "flat" or "Qupload" not in space["primitive"] or not space["layers"]:
        return False
    if "encoding" in task:
        return bool(task["encoding"] == "circuit")
    if space["stem"] and "Qupload" not in space["stem"]:
        return False
    qubits = task.get("qubits")
    if settings.get("engine") == "tensor" or (isinstance(qubits, int) and qubits > MAX_QUBITS):
        return False
    if float(settings.get("limit", {}).get("parameters", MIN_PARAMETERS)) < MIN_PARAMETERS:
        return False
    if earlier := settings.get("warm_start"):
        return qb.load(earlier).circuit.features > 0
    return not any(option in task for option in FIXED_ENCODING_OPTIONS)
