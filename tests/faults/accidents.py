"""The toy task, but for accidents while the circuits that its options name are scored."""

import os
import signal
import time
from pathlib import Path

from toys import Blobs


class Accidents(Blobs):
    class Options(Blobs.Options):
        folder: Path
        kill_once: str = ""
        crash: str = ""
        hold: str = ""

    def score(self, model):
        options, circuit = self.options, model.circuit.hash
        seen = [os.environ.get(name) for name in ("http_proxy", "CUDA_VISIBLE_DEVICES")]
        (options.folder / "variables").write_text(repr(seen))
        if circuit == options.crash:
            os._exit(1)
        if circuit == options.kill_once and not (options.folder / "killed").exists():
            (options.folder / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        if circuit == options.hold and not (options.folder / "holding").exists():
            (options.folder / "holding").touch()
            while not (options.folder / "released").exists():
                time.sleep(0.05)
        return super().score(model)
