"""The `cva` command. It sets the process up before numpy is loaded."""

import ctypes
import gc
import io
import os
import sys
from contextlib import suppress

_MMAP_THRESHOLD, _TRIM_THRESHOLD = -3, -1  # glibc's mallopt parameters


def main() -> None:
    # Blocks are too small for BLAS threads to pay, workers would oversubscribe the cores, and digits could differ.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    if sys.platform == "linux":
        # Otherwise each block's arrays go back to the system, and faulting them in again takes a third of the time.
        with suppress(OSError, AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_MMAP_THRESHOLD, 2**25)
            mallopt(_TRIM_THRESHOLD, 2**28)
    gc.set_threshold(2_000_000)  # imports and parsing make many objects and little garbage
    sys.stdout = sys.stdout or io.StringIO()  # a job may be started with none
    try:
        from cva_cli.cli.app import app

        app(prog_name="cva")
    except KeyboardInterrupt:
        sys.exit("cva: interrupted")
    finally:
        gc.freeze()  # spares the collection of every module at exit
