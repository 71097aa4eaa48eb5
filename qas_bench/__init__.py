"""Search for quantum circuit architectures, and compare search strategies fairly.

The names in `__init__.pyi`, `estimators`, `testing` and `tune` are the public interface. Each is
imported when it is first used, which keeps the command line and the workers quick to start.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
