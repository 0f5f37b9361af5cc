"""What surrounds every command: logging, progress bars, and failures turned into messages and exit codes."""

import logging
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from cva_cli.cli.options import Options
from cva_cli.errors import InputError, RunError, ToleranceError, log, refuse
from cva_cli.store.atomic import heeding_interrupts

if TYPE_CHECKING:
    from cva_cli.stages.context import Context

_MOST_FAULTS = 200
_MOST_WARNINGS = 50
_ESCAPES = {code: f"\\x{code:02x}" for code in (*range(9), *range(11, 32), *range(127, 160))}


class _Terminal(logging.Handler):
    """Says each thing once, as plain text."""

    def __init__(self, level: int) -> None:
        super().__init__(level)
        self.warnings: list[str] = []
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message in self._seen:
            return
        self._seen.add(message)
        if record.levelno == logging.WARNING:
            self.warnings.append(message)
            if len(self.warnings) > _MOST_WARNINGS:
                return
            if len(self.warnings) == _MOST_WARNINGS:
                message += "\nwarning: any further warnings go only to --log and --json"
        prefix = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        print(prefix + message.translate(_ESCAPES), file=sys.stderr)


@contextmanager
def guarded(quiet: bool = False, log_file: Path | None = None) -> Iterator[list[str]]:
    """Yields the warnings given so far."""
    handlers: list[logging.Handler] = [terminal := _Terminal(logging.WARNING if quiet else logging.INFO)]
    log.setLevel(logging.DEBUG)
    log.addHandler(terminal)
    for stream in (sys.stdout, sys.stderr):  # cron's locale may not be able to spell a name
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    code, started = 0, time.monotonic()
    try:
        if log_file:
            handlers.append(_file_handler(log_file))
            log.addHandler(handlers[-1])
        log.debug(f"started: cva {' '.join(sys.argv[1:])}")
        with heeding_interrupts():
            yield terminal.warnings
        sys.stdout.flush()
    except (Exception, KeyboardInterrupt) as error:
        code = _report(error)
    finally:
        log.debug(f"ended with exit code {code} after {time.monotonic() - started:.1f} s")
        for handler in handlers:
            log.removeHandler(handler)
            handler.close()
    if code:
        raise typer.Exit(code)


def _file_handler(path: Path) -> logging.Handler:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = logging.FileHandler(path, encoding="utf-8")
    except OSError as error:
        raise refuse(f"cannot write the log {path}: {error.strerror}; choose another file") from error
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.raiseExceptions = False  # a full disk must not bury the real message under the log's own
    return handler


def _report(error: BaseException) -> int:
    if isinstance(error, InputError):
        for fault in error.faults[:_MOST_FAULTS]:
            log.error(str(fault))
        if len(error.faults) > _MOST_FAULTS:
            log.error(f"and {len(error.faults) - _MOST_FAULTS} more faults")
        return 2
    try:
        sys.stdout.flush()
    except OSError:  # or Python would try again as it exits, and change the exit code
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if isinstance(error, BrokenPipeError):  # the reader, such as `head`, has all that it wants
        return 0
    if isinstance(error, ToleranceError | RunError | OSError):
        log.error(str(error))
    elif isinstance(error, KeyboardInterrupt):
        log.error("interrupted; every file is whole, and `cva run` carries on from those that are done")
    elif isinstance(error, MemoryError):
        log.error("out of memory; use fewer --workers or a coarser grid")
    else:
        if os.environ.get("CVA_DEBUG"):
            raise error
        log.debug("the unexpected failure", exc_info=error)
        log.error(f"an unexpected failure, {error!r}; this is a fault in cva, and --log FILE records where")
    return 3 if isinstance(error, ToleranceError) else 1


@contextmanager
def session(options: Options, thorough: bool = True) -> Iterator[tuple["Context", list[str]]]:
    """A checked run with its workers, and the warnings given so far."""
    with guarded(options.quiet, options.log_file) as warnings:
        from cva_cli.inputs.run import load_run
        from cva_cli.stages.context import Context, Locations
        from cva_cli.stages.executor import Executor

        if options.scheduler and options.workers:
            raise refuse("--workers is for local processes, and --scheduler for a cluster; give one of them")
        run = load_run(options.run_file, options.overrides or (), thorough)
        singles = {"matrix": options.matrix, "market": options.market, "credit": options.credit}
        named = {kind: (path,) for kind, path in singles.items() if path} | {"values": tuple(options.values or ())}
        executor = Executor(options.workers, options.scheduler)
        progress = _progress if sys.stderr.isatty() and not options.quiet else None
        context = Context(run, Locations(options.folder, named, options.output), executor, progress)
        try:
            yield context, warnings
        except InputError as error:
            raise run.located(error) from error
        finally:
            executor.close()


def _progress(items: Iterable[Any], total: int, description: str) -> Iterator[Any]:
    from rich.console import Console
    from rich.progress import Progress

    # With no refreshing thread, workers can still be forked.
    with Progress(console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        bar.refresh()
        for item in items:
            bar.update(task, advance=1, refresh=True)
            yield item
