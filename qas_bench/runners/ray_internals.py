"""The two uses of Ray's private interfaces.

Each has a fallback for a Ray whose internals differ.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from qas_bench.errors import InputError
from qas_bench.runners.environment import environment

_CLUSTER_VARIABLE = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"


@contextmanager
def loopback_only() -> Iterator[None]:
    """Import Ray, and hold it to loopback within a block.

    Ray reads the variable for this only once, on import, so its own copy is set and put back.
    Without that copy the variable still does it, unless Ray has been imported already.

    Raises:
        InputError: If Ray cannot be held to loopback.
    """
    imported = "ray" in sys.modules
    usual = "1" if sys.platform not in ("darwin", "win32") else "0"
    wanted = os.environ.get(_CLUSTER_VARIABLE, usual).lower() in ("1", "true")
    with environment({_CLUSTER_VARIABLE: "0"}):
        import_module("ray")
    constants = _internal("ray._private.ray_constants")
    if hasattr(constants, "ENABLE_RAY_CLUSTER"):
        before = constants.ENABLE_RAY_CLUSTER if imported else wanted
        constants.ENABLE_RAY_CLUSTER = False
        try:
            yield
        finally:
            constants.ENABLE_RAY_CLUSTER = before
    elif imported and wanted:
        raise InputError(
            "this version of Ray cannot be held to loopback once it has been imported. Set "
            f"{_CLUSTER_VARIABLE}=0, call ray.init() yourself, or use runner=local"
        )
    else:
        yield


def forget_token() -> bool:
    """Clear Ray's cached authentication token. Returns whether that worked."""
    with suppress(AttributeError):
        _internal("ray._raylet").AuthenticationTokenLoader.instance().reset_cache()
        return True
    return False


def _internal(module: str) -> Any:
    with suppress(ImportError):
        return import_module(module)
    return None
