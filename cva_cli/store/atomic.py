"""Writing a file so that a crash, a full disk or a second writer never leaves it torn."""

import fcntl
import io
import os
import secrets
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Any

from cva_cli.errors import RunError, log, refuse

_PARTIAL = ".cva-partial"
_interrupts: list[int] = []


class GuardedFile(io.FileIO):
    """Keeps the first failed write to itself, since HDF5 cannot close a file cleanly after seeing one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        remaining = memoryview(data).cast("B")
        size = len(remaining)
        try:
            while remaining and self.failure is None:
                remaining = remaining[os.write(self.fileno(), remaining) :]
        except OSError as error:
            self.failure = self.failure or error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def check(self) -> None:
        if _interrupts:
            raise KeyboardInterrupt
        if self.failure:
            raise self.failure


def _interrupt(number: int, frame: FrameType | None) -> None:
    """HDF5 would garble an exception from a write, so there the interrupt waits for `check`."""
    _interrupts.append(number)
    while frame and frame.f_code not in (GuardedFile.write.__code__, GuardedFile.truncate.__code__):
        frame = frame.f_back
    if frame is None:
        raise KeyboardInterrupt


@contextmanager
def heeding_interrupts() -> Iterator[None]:
    """Ctrl-C and SIGTERM stop the work before any further file is replaced. They are remembered, because Python drops
    an exception that is raised while it finalises an object."""
    heeded = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) != signal.SIG_IGN]
    previous, report = {number: signal.signal(number, _interrupt) for number in heeded}, sys.unraisablehook
    sys.unraisablehook = lambda dropped: None if dropped.exc_type is KeyboardInterrupt else report(dropped)
    try:
        yield
    finally:
        sys.unraisablehook = report
        for number, action in previous.items():
            signal.signal(number, action)
        _interrupts.clear()


@contextmanager
def replacing(target: Path) -> Iterator[GuardedFile]:
    """A file beside the target that is synced and renamed over it on success, and removed otherwise."""
    if target.exists() and not target.is_file():
        raise refuse(f"{target} is not a regular file; name a file to write")
    make_folder(target.parent)
    remove_abandoned(target.parent)
    partial, file = None, None
    try:
        partial, file = _locked_partial(target)
        with file:
            yield file
            file.check()
            os.fsync(file.fileno())
            partial.replace(target)
        _sync_folder(target.parent)
    except Exception as error:
        if _interrupts:
            raise KeyboardInterrupt from None
        cause = (file.failure if file else None) or error
        if not isinstance(cause, OSError):
            raise
        message = f"cannot write {target}: {cause.strerror or cause}. Any earlier file is unchanged"
        raise RunError(f"{message}; free some space, or choose another folder") from error
    finally:
        if partial:
            partial.unlink(missing_ok=True)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise refuse(f"cannot make the folder {folder}: {error.strerror}; choose another") from error


def _locked_partial(target: Path) -> tuple[Path, GuardedFile]:
    """The lock marks the file as in use. Another run may take it for abandoned in the moment before it is locked."""
    while True:
        partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}{_PARTIAL}")
        file = GuardedFile(partial, "x+")
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(file, fcntl.LOCK_EX)
        if partial.exists():
            return partial, file
        file.close()


def remove_abandoned(folder: Path) -> None:
    """Removes what killed runs left behind: the partial files that nobody holds a lock on."""
    for partial in folder.glob(f".*{_PARTIAL}"):
        with suppress(OSError), partial.open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            partial.unlink()


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Waits for any other `cva run` in the folder, so that its files end up from one run."""
    make_folder(folder)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            log.warning(f"another run is using {folder}; waiting for it to end")
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        except OSError:
            pass  # no locks here; each file is still whole, and mixed files are refused
        remove_abandoned(folder)
        yield
    finally:
        os.close(descriptor)
