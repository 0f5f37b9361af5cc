"""Jobs on a Dask cluster. The scheduler reruns a lost worker's jobs; results are taken one at a time."""

import logging
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from cva_cli import __version__
from cva_cli.errors import RunError, refuse
from cva_cli.stages.executor import run_job

CONNECT_SECONDS = 5
NO_WORKER_SECONDS = 20


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise refuse("--scheduler needs Dask; install this package with its extra, `cluster`") from error
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", module="distributed")
        self._address, self._distributed = address, distributed
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, TimeoutError, ValueError, RuntimeError, TypeError) as error:
            raise RunError(
                f"cannot reach the Dask scheduler at {address} ({error}); check the address and that it runs"
            ) from error
        try:
            self.size = self._await_workers()
            self._check_versions()
        except BaseException:
            self.close()
            raise

    def submit(self, *arguments: Any) -> Callable[[], Any]:
        try:
            future = self._client.submit(_run_on_one_thread, _Opaque(arguments), pure=False)
        except Exception as error:
            raise self._lost(error) from error

        def result() -> Any:
            while True:
                try:
                    return future.result(timeout=2)
                except TimeoutError:
                    self._await_workers()
                except (CancelledError, OSError, self._distributed.KilledWorker) as error:
                    raise self._lost(error) from error

        return result

    def close(self) -> None:
        self._client.close(timeout=CONNECT_SECONDS)

    def _lost(self, error: BaseException) -> RunError:
        return RunError(
            f"the cluster at {self._address} lost the work ({type(error).__name__}); check its logs and memory"
        )

    def _await_workers(self) -> int:
        """Returns how many jobs the cluster runs at once."""
        deadline = time.monotonic() + NO_WORKER_SECONDS
        while True:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._lost(error) from error
            if threads:
                return int(threads)
            if time.monotonic() > deadline:
                raise RunError(
                    f"the scheduler at {self._address} has had no worker for {NO_WORKER_SECONDS} s; start some"
                )
            time.sleep(0.2)

    def _check_versions(self) -> None:
        def versions() -> str:  # local, so that it is sent whole and runs where cva is not installed
            try:
                import numpy

                import cva_cli
            except ImportError:
                return "no cva"
            return f"cva {cva_cli.__version__} with numpy {numpy.__version__}"

        ours = f"cva {__version__} with numpy {np.__version__}"
        for worker, theirs in self._client.run(versions, on_error="return").items():
            if theirs != ours and not isinstance(theirs, OSError):
                raise RunError(
                    f"worker {worker} has {theirs}, and this machine {ours}; install the same versions on all"
                )


class _Opaque:
    """Keeps Dask from searching a job's data for tasks."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self.arguments = arguments


def _run_on_one_thread(job: _Opaque) -> Any:
    """BLAS threads under Dask's own would oversubscribe the cores, and could change the last digits."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    return run_job(*job.arguments)
