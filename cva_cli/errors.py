"""The failures that have an exit code of their own, and the log of repairs and warnings."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

log = logging.getLogger("cva")


@dataclass(frozen=True)
class Fault:
    """One mistake in the input. `keys` lead to it in the run file; `place` is its file and line, once known."""

    message: str
    keys: tuple[object, ...] = ()
    place: str = ""

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(Exception):
    """Bad input: exit code 2."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class ToleranceError(Exception):
    """A calibration or self-check missed its tolerance: exit code 3."""


class RunError(Exception):
    """A failure of the surroundings, such as a full disk or a lost cluster: exit code 1."""


def refuse(message: str, *keys: object) -> InputError:
    return InputError(Fault(message, keys))


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown word: its nearest spelling, or the list to choose from."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if near := difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.75):
        return f"did you mean '{by_folded[near[0]]}'?"
    listed = list(by_folded.values())
    return f"choose from {', '.join(listed[:24])}{', ...' * (len(listed) > 24)}" if listed else "none is defined"


class Faults:
    """Collects faults, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    def add(self, message: str, *keys: object) -> None:
        self.found.append(Fault(message, keys))

    @contextmanager
    def under(self, *keys: object, subject: str = "") -> Iterator[None]:
        """Keep the faults of the enclosed code, as lying under `keys`, and carry on."""
        try:
            yield
        except InputError as error:
            self.found += [replace(f, message=subject + f.message, keys=keys + f.keys) for f in error.faults]

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*dict.fromkeys(self.found))
