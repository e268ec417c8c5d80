"""`Pass`: one named step of the compiler. A back end's steps are a list of these too."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from modelgen.compiler.program import Program
from modelgen.core.ir.equations import Equations

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pass:
    name: str
    gives: str
    run: Callable[[Program], Equations]

    @classmethod
    def of_equations(cls, name: str, gives: str, run: Callable[[Equations], Equations]) -> "Pass":
        """A pass that needs neither the card nor the options."""
        return cls(name, gives, lambda program: run(program.equations))


def stages(program: Program, passes: Iterable[Pass]) -> Iterator[tuple[Pass, Program]]:
    """Each pass, with the program after it."""
    for step in passes:
        start = time.perf_counter()
        program = replace(program, equations=step.run(program))
        _log.debug("%s: %s took %.3f s", program.name, step.name, time.perf_counter() - start)
        yield step, program


def run_passes(program: Program, passes: Iterable[Pass]) -> Program:
    return [program, *(after for _, after in stages(program, passes))][-1]
