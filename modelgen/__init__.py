"""A compiler for compact device models. `__all__` is the public interface; see docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

from modelgen.version import __version__

if TYPE_CHECKING:
    from modelgen.cards.card import Card
    from modelgen.checks.baseline import check_baseline, save_baseline
    from modelgen.checks.check import check
    from modelgen.checks.doctor import doctor
    from modelgen.checks.outcome import CheckResult
    from modelgen.circuits.analyses import AC, HarmonicBalance, Noise, OperatingPoint, Sweep, Transient
    from modelgen.circuits.bench import Bench
    from modelgen.circuits.circuit import Circuit
    from modelgen.circuits.waves import Pulse, Sine
    from modelgen.errors import ConvergenceError, InputError, MissingSimulatorError, ModelgenError, SimulationError
    from modelgen.exporting.export import export
    from modelgen.exporting.pyspice import add_to_pyspice, pyspice_simulator
    from modelgen.fitting.fit import fit
    from modelgen.language.functions import (
        expm1,
        flicker,
        given,
        junction,
        limited_exp,
        log1p,
        maximum,
        minimum,
        power,
        shot,
        thermal_voltage,
        where,
        white,
    )
    from modelgen.language.model import Model
    from modelgen.models.catalog import list_cards, load
    from modelgen.models.multi_finger import Fingers
    from modelgen.models.thermal_networks import cauer, coupling, foster
    from modelgen.projects.run import check_project, export_project
    from modelgen.solver.result import Result
    from modelgen.solver.solve import solve
    from modelgen.studies.fingers import collapse, least_ballast
    from modelgen.studies.multiplier import multiplier
    from modelgen.studies.operating_point import operating_point
    from modelgen.studies.sweeps import sweep
    from modelgen.studies.two_tone import Amplifier, two_tone

# Each name is imported on first use, so that an export does not wait for SciPy or Matplotlib.
_HOMES = {
    "cards.card": "Card",
    "checks.baseline": "check_baseline save_baseline",
    "checks.check": "check",
    "checks.doctor": "doctor",
    "checks.outcome": "CheckResult",
    "circuits.analyses": "AC HarmonicBalance Noise OperatingPoint Sweep Transient",
    "circuits.bench": "Bench",
    "circuits.circuit": "Circuit",
    "circuits.waves": "Pulse Sine",
    "errors": "ConvergenceError InputError MissingSimulatorError ModelgenError SimulationError",
    "exporting.export": "export",
    "exporting.pyspice": "add_to_pyspice pyspice_simulator",
    "fitting.fit": "fit",
    "language.functions": "expm1 flicker given junction limited_exp log1p maximum minimum power shot "
    "thermal_voltage where white",
    "language.model": "Model",
    "models.catalog": "list_cards load",
    "models.multi_finger": "Fingers",
    "models.thermal_networks": "cauer coupling foster",
    "projects.run": "check_project export_project",
    "solver.result": "Result",
    "solver.solve": "solve",
    "studies.fingers": "collapse least_ballast",
    "studies.multiplier": "multiplier",
    "studies.operating_point": "operating_point",
    "studies.sweeps": "sweep",
    "studies.two_tone": "Amplifier two_tone",
}
__all__ = [
    "__version__",
    "AC", "Amplifier", "Bench", "Card", "CheckResult", "Circuit", "ConvergenceError", "Fingers", "HarmonicBalance",
    "InputError", "MissingSimulatorError", "Model", "ModelgenError", "Noise", "OperatingPoint", "Pulse", "Result",
    "SimulationError", "Sine", "Sweep", "Transient", "add_to_pyspice", "cauer", "check", "check_baseline",
    "check_project", "collapse", "coupling", "doctor", "expm1", "export", "export_project", "fit", "flicker",
    "foster", "given", "junction", "least_ballast", "limited_exp", "list_cards", "load", "log1p", "maximum",
    "minimum", "multiplier", "operating_point", "power",
    "pyspice_simulator", "save_baseline", "shot", "solve", "sweep",
    "thermal_voltage", "two_tone", "where", "white",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"modelgen.{module}"), name)
    raise AttributeError(f"module 'modelgen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
