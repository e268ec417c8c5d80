"""Stand-ins for the standard headers, for when they are not on disk."""

import math

from modelgen.frontends.veriloga.syntax import Discipline

# Each nature's access function.
NATURES = {
    "Voltage": "V",
    "Current": "I",
    "Charge": "Q",
    "Flux": "Phi",
    "Magneto_Motive_Force": "MMF",
    "Temperature": "Temp",
    "Power": "Pwr",
    "Position": "Pos",
    "Velocity": "Vel",
    "Acceleration": "Acc",
    "Impulse": "Imp",
    "Force": "F",
    "Angle": "Theta",
    "Angular_Velocity": "Omega",
    "Angular_Acceleration": "Alpha",
    "Angular_Force": "Tau",
}
DISCIPLINES = {
    name: Discipline(name, potential, flow)
    for name, potential, flow in [
        ("electrical", "V", "I"),
        ("thermal", "Temp", "Pwr"),
        ("voltage", "V", ""),
        ("current", "", "I"),
        ("magnetic", "MMF", "Phi"),
        ("kinematic", "Pos", "F"),
        ("kinematic_v", "Vel", "F"),
        ("rotational", "Theta", "Tau"),
        ("rotational_omega", "Omega", "Tau"),
    ]
}

_FIXED = {
    "M_E": math.e,
    "M_LOG2E": math.log2(math.e),
    "M_LOG10E": math.log10(math.e),
    "M_LN2": math.log(2),
    "M_LN10": math.log(10),
    "M_PI": math.pi,
    "M_TWO_PI": math.tau,
    "M_PI_2": math.pi / 2,
    "M_PI_4": math.pi / 4,
    "M_1_PI": 1 / math.pi,
    "M_2_PI": 2 / math.pi,
    "M_2_SQRTPI": 2 / math.sqrt(math.pi),
    "M_SQRT2": math.sqrt(2),
    "M_SQRT1_2": math.sqrt(0.5),
    "P_C": 299792458.0,
    "P_U0": 4e-7 * math.pi,
    "P_CELSIUS0": 273.15,
}
# As OpenVAF has them. The first set whose switch is defined counts, and otherwise the last.
_MEASURED = ("P_Q", "P_K", "P_H", "P_EPS0")
_SETS = {
    "SPICE": (1.60219e-19, 1.38062e-23, 6.6262e-34, 8.854214871e-12),
    "OLD": (1.6021918e-19, 1.3806226e-23, 6.6260755e-34, 8.8541879239442e-12),
    "NIST2010": (1.602176565e-19, 1.3806488e-23, 6.62606957e-34, 8.854187817e-12),
    "NIST1998": (1.602176462e-19, 1.3806503e-23, 6.62606876e-34, 8.854187817e-12),
}


def stand_in(name: str) -> str | None:
    """The text that stands in for a standard header, or None if `name` is not one."""
    if name in ("disciplines.vams", "disciplines.h", "discipline.h", "disciplines.va"):
        return "`define DISCIPLINES_VAMS 1"  # the disciplines themselves are always known
    if name in ("constants.vams", "constants.h", "constants.va"):
        return _constants()
    return None


def _constants() -> str:
    lines = ["`ifndef CONSTANTS_VAMS", "`define CONSTANTS_VAMS 1"]
    lines += [f"`define {name} {value!r}" for name, value in _FIXED.items()]
    for label, values in _SETS.items():
        lines += [f"`define {name}_{label} {value!r}" for name, value in zip(_MEASURED, values, strict=True)]
    *switches, _ = (f"PHYSICAL_CONSTANTS_{label}" for label in _SETS)
    conditions = [f"`ifdef {switches[0]}", *(f"`elsif {switch}" for switch in switches[1:]), "`else"]
    for condition, label in zip(conditions, _SETS, strict=True):
        lines += [condition, *(f"`define {name} `{name}_{label}" for name in _MEASURED)]
    return "\n".join([*lines, "`endif", "`endif"])
