"""Jobs on a Dask cluster. The scheduler reruns a lost worker's jobs; results are taken one at a time."""

import hashlib
import logging
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cva_cli
from cva_cli.errors import RunError, refuse
from cva_cli.stages.jobs import Job, Outcome, run_job

CONNECT_SECONDS = 5
NO_WORKER_SECONDS = 20
_LOOK_SECONDS, _SILENT_SECONDS = 2, 60
_MOST_BYTES_QUEUED = 2**31  # the scheduler holds each job's data until its result is taken


@cache
def installation() -> str:
    """What must be the same on all machines for the digits to be."""
    package = Path(cva_cli.__file__).parent
    source = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))).hexdigest()[:8]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    return f"cva {cva_cli.__version__} (source {source}; Python 3.{sys.version_info.minor}, {libraries})"


def run_pickled(job: bytes) -> Outcome:
    """BLAS threads under Dask's own would oversubscribe the cores, and could change the last digits."""
    from threadpoolctl import threadpool_limits

    unpickled = pickle.loads(job)
    threadpool_limits(1)
    return run_job(unpickled)


def _remote_function() -> Callable[[str, bytes | None], Any]:
    """A local function is sent whole, so neither the scheduler nor a worker needs cva to read it."""

    def cva(expected: str, job: bytes | None) -> Any:
        """The job's outcome, or what is installed if that is not what is expected."""
        try:
            from cva_cli.stages import cluster

            found = cluster.installation()
        except (ImportError, AttributeError) as error:
            return f"no cva that can be used ({error})"
        return cluster.run_pickled(job) if job and found == expected else found

    return cva


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise refuse("--scheduler needs Dask; install this package with its extra, `cluster`") from error
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", module="distributed")
        self._address, self._function = address, _remote_function()
        self._losses = (CancelledError, OSError, distributed.KilledWorker)
        self._threads, self._counted, self._job_bytes = 0, 0.0, 1
        try:
            self._client = _within(
                CONNECT_SECONDS + 1, distributed.Client, address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise RunError(
                f"cannot reach the Dask scheduler at {address} ({error}); check the address and that it runs"
            ) from error
        try:
            self._count_workers()
            self._check_workers()
        except BaseException:
            self.close()
            raise

    @property
    def size(self) -> int:
        """It follows workers that join or leave."""
        if time.monotonic() > self._counted + _LOOK_SECONDS:
            self._count_workers()
        return max(min(self._threads, _MOST_BYTES_QUEUED // (2 * self._job_bytes)), 1)

    def submit(self, job: Job) -> Callable[[], Outcome]:
        pickled = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
        self._job_bytes = len(pickled)
        try:
            future = self._client.submit(self._function, installation(), pickled, pure=False)
        except Exception as error:  # Dask raises a plain one for a client that has closed
            raise self._lost(error) from error

        def outcome() -> Outcome:
            while True:
                try:
                    found: Outcome | str = future.result(timeout=_LOOK_SECONDS)
                except TimeoutError:
                    self._count_workers()
                except self._losses as error:
                    raise self._lost(error) from error
                else:
                    if isinstance(found, str):
                        raise _mismatch("a worker that has joined", found)
                    return found

        return outcome

    def close(self) -> None:
        with suppress(OSError):  # a lost scheduler has been reported already
            _within(CONNECT_SECONDS, self._client.close)

    def _lost(self, error: BaseException) -> RunError:
        return RunError(
            f"the cluster at {self._address} lost the work ({type(error).__name__}); check its logs and memory"
        )

    def _check_workers(self) -> None:
        """Before any work. A worker that is slow to answer, or has just gone, is left to the check in each job."""
        with suppress(OSError):
            answers = _within(
                CONNECT_SECONDS, self._client.run, self._function, installation(), None, on_error="return"
            )
            for worker, found in answers.items():
                if found != installation() and not isinstance(found, OSError):
                    raise _mismatch(f"worker {worker}", found)

    def _count_workers(self) -> None:
        """Waits a while for the first."""
        deadline = time.monotonic() + NO_WORKER_SECONDS
        while time.monotonic() < deadline:
            try:
                self._threads = sum(_within(_SILENT_SECONDS, self._client.nthreads).values())
            except Exception as error:
                raise self._lost(error) from error
            self._counted = time.monotonic()
            if self._threads:
                return
            time.sleep(0.2)
        raise RunError(f"the scheduler at {self._address} has had no worker for {NO_WORKER_SECONDS} s; start some")


def _within(seconds: float, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Dask's own timeouts do not cover a peer that accepts a connection and then says nothing."""
    answer: Future[Any] = Future()

    def ask() -> None:
        try:
            answer.set_result(call(*arguments, **options))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=ask, daemon=True).start()
    if not wait([answer], seconds).done:
        raise TimeoutError(f"no answer in {seconds:g} s")
    return answer.result()


def _mismatch(worker: str, found: object) -> RunError:
    return RunError(f"{worker} has {found}, and this machine {installation()}; install the same on all workers")
