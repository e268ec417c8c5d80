"""The errors that users meet. Each carries the command line's exit code."""

import difflib
from collections.abc import Iterable


class ModelgenError(Exception):
    """The base of every error that modelgen raises on purpose."""

    exit_code = 1


class InputError(ModelgenError):
    """A model, card, file or option is wrong."""

    exit_code = 2

    def __init__(self, cause: str, hint: str = "", place: str = "") -> None:
        super().__init__(cause, hint, place)
        self.cause, self.hint, self.place = cause, hint, place

    def __str__(self) -> str:
        text = f"{self.place}: {self.cause}" if self.place else self.cause
        return f"{text}\n  hint: {self.hint}" if self.hint else text

    def at(self, place: str) -> "InputError":
        """The same error, placed at `place` unless it already has a place."""
        return InputError(self.cause, self.hint, self.place or place)


class ConvergenceError(ModelgenError):
    """The reference solver found no solution."""


class SimulationError(ModelgenError):
    """A simulator ran and gave no result that can be trusted."""


class TimeLimitError(SimulationError):
    """A simulator was stopped at its time limit, which says nothing about the circuit."""


class FallbackError(SimulationError):
    """ngspice found no operating point, and took the end of a transient for one."""


class MissingSimulatorError(ModelgenError):
    """A program that the job needs is not installed."""

    exit_code = 3


def clipped(text: str, limit: int = 200) -> str:
    """Users' text for a message: whole, or else marked as cut."""
    return text if len(text) <= limit else text[:limit] + "..."


def suggest(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A hint that names the known words closest to a misspelt one."""
    spellings = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower()[:100], spellings, n=3)
    return f"did you mean {' or '.join(spellings[name] for name in close)}?" if close else otherwise
