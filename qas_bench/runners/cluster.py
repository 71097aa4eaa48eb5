"""The one place where Ray is started or joined.

Left to itself, `ray.init()` listens on every interface and asks the cloud providers' metadata
addresses where it is running, even with usage statistics off. A private Ray must do neither.
"""

import logging
import os
import secrets
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from urllib.parse import urlsplit

from qas_bench.errors import InputError, SearchError, describe
from qas_bench.runners import ray_internals
from qas_bench.runners.environment import Environment, caller_settings_kept, environment

LOOPBACK_ONLY: Environment = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    # Nothing listens on the discard port, so a request for any other host ends on this machine.
    "http_proxy": "http://127.0.0.1:9",
    "https_proxy": "http://127.0.0.1:9",
    "no_proxy": "127.0.0.1,localhost",
    "HTTP_PROXY": None,
    "HTTPS_PROXY": None,
    "NO_PROXY": None,
}
_LOOPBACK_HOSTS = ("127.0.0.1", "localhost", "::1")
_NO_CLIENT = (
    "Ray Client (ray://) is not supported, since the search must run on a node of the cluster. "
    "Start it there with address=auto, by hand or through `ray job submit`"
)


@contextmanager
def ray_session(address: str | None, workers: int | None) -> Iterator[Environment]:
    """Join the cluster at `address`, use the Ray that the caller has started, or start one.

    Yields the user's proxy settings if the workers need them back.
    """
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        client = sys.modules.get("ray.util.client")
        if client and client.num_connected_contexts():
            raise InputError(_NO_CLIENT)
        with caller_settings_kept():
            yield {}
        return
    private = address is None or reachable_host(address) in _LOOPBACK_HOSTS
    settings = {
        **(LOOPBACK_ONLY if private else {"RAY_USAGE_STATS_ENABLED": "0"}),
        **dict.fromkeys(name for name in os.environ if name.startswith("QISKIT_IBM_")),
    }
    with ExitStack() as stack:
        stack.enter_context(caller_settings_kept())
        # What workers print is progress, and must not end up in JSON on stdout.
        stack.enter_context(redirect_stdout(sys.stderr))
        if private:
            stack.enter_context(ray_internals.loopback_only())
        with environment(settings) as before:
            _initialise(address, workers, stack)
        proxies = {name: value for name, value in before.items() if "proxy" in name.lower()}
        yield {} if address else proxies


def reachable_host(address: str) -> str | None:
    """The host in `address`, if it answers. Ray itself would keep trying for many minutes."""
    meant = os.environ.get("RAY_ADDRESS", "") if address == "auto" else address
    if meant.startswith("ray://"):
        raise InputError(f"address={meant}: {_NO_CLIENT}")
    if address == "auto":
        return None
    try:
        parts = urlsplit(f"//{address}")
        if "://" in address or not parts.hostname or not parts.port:
            raise ValueError("expected HOST:PORT or auto")
        socket.create_connection((parts.hostname, parts.port), timeout=10).close()
    except (OSError, ValueError) as error:
        raise InputError(f"no Ray cluster answers at address={address}: {error}") from None
    return parts.hostname


def usable_cpus() -> int:
    """The cores that this process may use, within its CPU affinity and its container's limits."""
    from joblib import cpu_count

    return int(cpu_count())


def _initialise(address: str | None, workers: int | None, cleanup: ExitStack) -> None:
    import ray

    # Without a token of its own, a private Ray makes one in the user's home folder.
    given = {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & os.environ.keys()
    if address is None and not given and ray_internals.forget_token():
        cleanup.callback(ray_internals.forget_token)
        cleanup.enter_context(environment({"RAY_AUTH_TOKEN": secrets.token_hex()}))
    cleanup.callback(logging.getLogger("ray").setLevel, logging.getLogger("ray").level)
    cleanup.callback(ray.shutdown)
    try:
        if address:
            ray.init(address, logging_level=logging.ERROR)
        else:
            cpus = workers or usable_cpus()
            ray.init("local", num_cpus=cpus, include_dashboard=False, logging_level=logging.ERROR)
    except Exception as error:
        if address:
            raise InputError(f"cannot join the Ray cluster at address={address}: {error}") from None
        raise SearchError(
            f"Ray did not start ({describe(error)}). It keeps its files under RAY_TMPDIR, or in "
            "the temporary folder; runner=local does without it"
        ) from None
