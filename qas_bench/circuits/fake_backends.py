"""IBM's fake backends: the stored calibrations of its devices that qiskit-ibm-runtime ships."""

from functools import cache
from typing import Any

from qas_bench.errors import missing_extra, unknown


@cache
def fake_backend(name: str) -> Any:
    """The fake backend of the device `name`, such as `manila` for `FakeManilaV2`."""
    try:
        from qiskit_ibm_runtime import fake_provider
        from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2
    except ImportError as error:
        raise missing_extra("IBM's runtime", "ibm", error) from None
    classes = {
        label.lower().removeprefix("fake").removesuffix("v2"): kind
        for label, kind in vars(fake_provider).items()
        if isinstance(kind, type) and issubclass(kind, FakeBackendV2)
    }
    if name not in classes:
        raise unknown("fake backend", name, classes)
    return classes[name]()
