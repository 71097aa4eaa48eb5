"""Compiling kernels with Numba: on first use, once per machine, into the user's cache."""

import atexit
import hashlib
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import cache
from inspect import ismodule
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock, Timeout
from numba.core import event
from numba.core.caching import FunctionCache
from platformdirs import user_cache_path

from qas_bench.engines import clock

F = TypeVar("F", bound=Callable[..., Any])

# No kernel allocates, so none needs numba's reference counts, which would cost more than a gate.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_QUIET_WAIT = 3.0
"""Seconds to wait for a kernel's lock without a message. Loading from the cache takes fewer."""


def inner(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: F) -> F:
    """As `inner`, for a small function whose constant arguments should unroll its loops."""
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls, and that allocates nothing."""
    return compiled(**_OPTIONS)(function)


def compiled(**options: Any) -> Callable[[F], F]:
    """Compile a plugin's function with numba, once for each machine.

    The machine code is kept in the user's cache. It is made anew when the source or an upper-case
    constant changes, in the function's module or in those beside it that it imports. Compiling
    does not count against a budget in seconds.

    Args:
        **options: Those of `numba.njit`.

    Returns:
        A decorator for a function that Python calls.

    Examples:
        >>> qb.compiled(fastmath=True)(lambda x: 2 * x)(21)
        42
    """

    def decorate(function: F) -> F:
        dispatcher = numba.njit(**options)(function)
        compile_unlocked = dispatcher.compile

        @cache
        def cache_folder() -> Path | None:
            folder = _writable_folder(f"kernels-{fingerprint(function.__module__, options)}")
            if folder is None:
                return None
            users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                with suppress(RuntimeError):  # A function without a file cannot be cached.
                    dispatcher._cache = _OptionalCache(function)
            finally:
                numba.config.CACHE_DIR = users_choice
            return folder

        def compile_under_lock(signature: Any) -> Any:
            # numba's cache is not safe under two writers, and the second would only repeat work.
            with clock.paused(), ExitStack() as stack:
                if folder := cache_folder():
                    lock = FileLock(folder / f"{function.__name__}.lock", is_singleton=True)
                    with suppress(OSError, NotImplementedError):  # A full disk, or no locks.
                        stack.enter_context(_acquired(lock))
                with event.install_listener("numba:compile", _CompilationNotice()):
                    return compile_unlocked(signature)

        dispatcher.compile = compile_under_lock
        return cast(F, dispatcher)

    return decorate


def fingerprint(module: str, options: object = None) -> str:
    """A hash of all that is compiled into a module's kernels. numba watches their file alone.

    It covers the source and the upper-case constants of the module, of the modules beside it that
    it imports from, and of those from which it imports compiled functions.
    """
    package = module.rpartition(".")[0]
    digest = hashlib.sha256(repr(options).encode())
    modules = [module]
    for name in modules:  # The list grows as imports are found.
        contents = vars(sys.modules[name]) if name in sys.modules else {}
        with suppress(KeyError, OSError, TypeError):
            digest.update(Path(contents["__file__"]).read_bytes())
        for key, value in contents.items():
            if key.isupper() and isinstance(value, int | float | complex | tuple | np.ndarray):
                constant = value.tolist() if isinstance(value, np.ndarray) else value
                digest.update(f"{key}={constant}".encode())
            home = value.__name__ if ismodule(value) else getattr(value, "__module__", None) or ""
            is_beside = package and home.rpartition(".")[0] == package
            is_compiled = hasattr(value, "py_func")
            if (is_beside or is_compiled) and home not in modules:
                modules.append(home)
    return digest.hexdigest()[:12]


def _acquired(lock: FileLock) -> AbstractContextManager[object]:
    """Acquire a kernel's lock, and tell the user if another process holds it for long."""
    try:
        return lock.acquire(timeout=_QUIET_WAIT)
    except Timeout:
        _notify("Waiting for another process to compile simulation kernels; this happens once.")
        return lock.acquire()


@cache
def _notify(message: str) -> None:
    """Print `message`, the first time only."""
    print(message, file=sys.stderr, flush=True)


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Tells the user when numba starts to compile, which it does not for a cached kernel."""

    def on_start(self, _: object) -> None:
        _notify("Compiling simulation kernels; this happens once.")

    def on_end(self, _: object) -> None:
        pass


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """numba's cache, except that a full disk or a damaged file only costs a compilation."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # A damaged pickle can raise nearly anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compilation: Any) -> None:
        with suppress(Exception):  # It reads the index too, which `flush` may not have mended.
            super().save_overload(signature, compilation)


@cache
def _writable_folder(name: str) -> Path | None:
    """The folder `name` in the cache, or else a copy of it that lasts as long as this process."""
    folder = Path(numba.config.CACHE_DIR or user_cache_path("qas_bench")) / name
    if _is_writable(folder):
        return folder
    try:
        copy = Path(tempfile.mkdtemp(prefix="qas_bench-kernels-"))
    except OSError:
        return None
    atexit.register(shutil.rmtree, copy, ignore_errors=True)
    with suppress(OSError):
        for file in folder.glob("*/*.nb[ic]"):
            (copy / file.parent.name).mkdir(exist_ok=True)
            shutil.copyfile(file, copy / file.relative_to(folder))
    return copy


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
