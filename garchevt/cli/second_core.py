"""A first run compiles the tail's kernel in a second process, since numba uses only one core."""

import atexit
import contextlib
import subprocess
import sys
from typing import Any

from numba.core import event

from garchevt.compiled.cache import cache_folder

_FIT_A_TAIL = "import garchevt; garchevt.fit_gpd(range(1000))"


class TailCompiler(event.Listener):
    """Starts that process when compiling begins. The cache has its result before it is needed."""

    started = False
    process: "subprocess.Popen[bytes] | None" = None

    def on_start(self, _: Any) -> None:
        """Start it, once."""
        import joblib  # noqa: PLC0415  (only a run that compiles pays for the import)

        # Unlike the count in os, this one heeds CPU affinity and a container's quota.
        if not self.started and joblib.cpu_count() > 1 and cache_folder():
            quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            with contextlib.suppress(OSError):  # the kernel is then compiled here
                # -P, so that nothing is imported from the user's folder.
                self.process = subprocess.Popen([sys.executable, "-P", "-c", _FIT_A_TAIL], **quiet)
                atexit.register(self.process.kill)
        self.started = True

    def on_end(self, _: Any) -> None:
        """Do nothing."""


def compile_on_two_cores() -> None:
    """Have this process get that help, if it ever has to compile."""
    event.register("numba:compile", TailCompiler())
