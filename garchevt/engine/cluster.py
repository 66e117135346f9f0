"""An existing Dask cluster, as joblib's backend."""

import contextlib
import functools
import pickle
import socket
from collections.abc import Callable, Iterator
from typing import Any

from garchevt.compiled.sources import source_fingerprint
from garchevt.errors import SettingError

CONNECT_SECONDS = 5
WORKER_SECONDS = 30


def _outdated(worker: str) -> SettingError:
    return SettingError(
        f"The worker {worker} is not running this version of garchevt. Install it there, and "
        "restart the worker."
    )


def _run_if_same_code(expected: str, job: bytes) -> Any:
    if source_fingerprint() != expected:
        raise _outdated(f"on {socket.gethostname()}")
    return pickle.loads(job)()


def for_worker(job: Callable[[], Any]) -> Callable[[], Any]:
    """Make a job check the code that its worker has loaded, since one may join at any time.

    The job travels packed, so that other code is caught before it tries to unpack it.
    """
    return functools.partial(_run_if_same_code, source_fingerprint(), pickle.dumps(job))


@contextlib.contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Send the work inside this context to a scheduler's workers; without one, do nothing."""
    if scheduler is None:
        yield
        return
    try:
        import distributed  # noqa: PLC0415  (an extra)
        import joblib  # noqa: PLC0415
    except ImportError:
        raise SettingError("A scheduler needs Dask: pip install 'garchevt[dask]'.") from None
    try:
        client = distributed.Client(str(scheduler), timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise SettingError(
            f"Cannot reach the Dask scheduler at {scheduler} ({error}). Check the address, such as "
            "tcp://host:8786, and that `dask scheduler` is running there."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise SettingError(
                f"{scheduler} has no workers. Run `dask worker {scheduler}`."
            ) from None
        for worker, found in client.run(source_fingerprint, on_error="return").items():
            if found != source_fingerprint() and not isinstance(found, OSError):  # or it just left
                raise _outdated(worker)
        try:
            with joblib.parallel_config(backend="dask"):
                yield
        except (distributed.CancelledError, distributed.KilledWorker) as error:
            raise SettingError(
                f"The cluster at {scheduler} failed ({error!r}). Run again."
            ) from None


def on_this_machine() -> contextlib.AbstractContextManager[Any]:
    """Keep a worker's own work from going back to the cluster."""
    import joblib  # noqa: PLC0415

    context: contextlib.AbstractContextManager[Any] = joblib.parallel_config(backend="threading")
    return context
