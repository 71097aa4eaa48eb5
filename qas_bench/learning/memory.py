"""The memory limit of this process, and checks that state vectors fit within it."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

from qas_bench.errors import InputError

_STATES = 8
_UNITS = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")

_OWN_GROUPS, _GROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


@cache
def memory_limit() -> int:
    """The bytes of memory that this process may use.

    That is the machine's memory, or less inside a container or a SLURM job.

    Examples:
        >>> qb.memory_limit() > 2**20
        True
    """
    return int(min([psutil.virtual_memory().total, *_cgroup_limits(), *_slurm_limits()]))


def fits_in_memory(qubits: int) -> bool:
    """Whether state vectors of `qubits` qubits can be simulated on this machine."""
    return bool(_STATES * (16 << qubits) <= memory_limit())


def require_memory(qubits: int, states: int = _STATES, what: str = "simulating") -> None:
    """Refuse a problem that would not fit in memory, before any of it is allocated.

    Args:
        qubits: The qubits of a state.
        states: How many states are held at once, in double precision.
        what: The start of the message, such as `diagonalising`.

    Raises:
        InputError: If they need more memory than `memory_limit`.

    Examples:
        >>> qb.require_memory(100)
        Traceback (most recent call last):
        qas_bench.errors.InputError: simulating 100 qubits needs 2^104 bytes for a single state
    """
    have = memory_limit()
    if qubits > 64:
        raise InputError(f"{what} {qubits} qubits needs 2^{qubits + 4} bytes for a single state")
    need = states * (16 << qubits)
    if need > have:
        raise InputError(
            f"{what} {qubits} qubits needs {_readable(need)} of memory "
            f"({states} states of {_readable(16 << qubits)}); this machine has {_readable(have)}"
        )


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's control groups on Linux, and of the groups above them."""
    try:
        lines = _OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers:  # Version 2
            root, file = _GROUP_ROOT, "memory.max"
        elif "memory" in controllers.split(","):
            root, file = _GROUP_ROOT / "memory", "memory.limit_in_bytes"
        else:
            continue
        group = PurePosixPath(name.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # A group without a limit has no file, or "max".
                yield int((root / folder / file).read_text())


def _slurm_limits() -> Iterator[int]:
    """The memory granted to a SLURM job on this node, which not every cluster puts in a cgroup."""

    def number(name: str) -> int:
        value = os.environ.get(name, "")
        return int(value) if value.isdecimal() else 0

    per_node = number("SLURM_MEM_PER_NODE")
    if mebibytes := per_node or number("SLURM_MEM_PER_CPU") * number("SLURM_CPUS_ON_NODE"):
        yield mebibytes << 20


def _readable(size: int) -> str:
    power = min((size.bit_length() - 1) // 10, len(_UNITS) - 1)
    return f"{size / 1024**power:.4g} {_UNITS[power]}"
