"""`Bench`: a circuit, an analysis, and what to compare."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from modelgen.core.arguments import checked
from modelgen.core.errors import InputError
from modelgen.simulation.circuits.analyses import Analysis
from modelgen.simulation.circuits.circuit import Circuit


@checked
@dataclass(frozen=True)
class Bench:
    """`probes` are "v(node)", "i(voltage source)" or "noise".

    `check` repeats a DC, AC or noise bench at other values of the parameters, unless `at_other_values` is false.
    """

    name: str
    circuit: Circuit
    analysis: Analysis
    probes: Sequence[str]
    at_other_values: bool = True

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9_]{1,80}", self.name):
            raise InputError(f"{self.name!r} cannot name a bench", "use letters, digits and _")
        if not self.probes:
            raise InputError(f"the bench {self.name} needs a list of probes", 'give one such as ["i(vd)"]')
