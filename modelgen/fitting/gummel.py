"""Takes a sweep as a forward Gummel plot, and finds its polarity; or says what else it is."""

from dataclasses import dataclass

import numpy as np

from modelgen.core.errors import InputError
from modelgen.formats.measurements.block import MeasuredBlock
from modelgen.formats.measurements.junction_currents import (
    AVALANCHE_VCB,
    MOST_VBE,
    SAME_VOLTAGE,
    find_polarity,
    is_reverse,
)

_NEEDED = "a Gummel plot needs vbe (or vb and ve), ib and ic"


@dataclass(frozen=True)
class Gummel:
    """Forward voltages and currents are positive. `assumed` says what the file left open."""

    vbe: np.ndarray
    vce: np.ndarray
    ib: np.ndarray
    ic: np.ndarray
    at_compliance: np.ndarray
    polarity: int
    assumed: list[str]


def read_gummel(block: MeasuredBlock, polarity: int | None) -> Gummel:
    """`polarity` is the user's, which decides where both halves of a sweep conduct."""
    zero, assumed = np.zeros(len(block)), list[str]()
    found = _voltages(block, assumed) | {
        name: value + zero for name, value in block.constants.items() if name[0] == "i"
    }
    found |= {name: values for name, values in block.values.items() if name[0] == "i"}
    headings = ", ".join(block.headings[:12])
    if is_reverse(found):
        cause = f"this is a reverse Gummel plot: the collector junction is swept forward, in the columns {headings}"
        raise InputError(cause, "only forward Gummel plots, with vbe swept, can be fitted", block.place)
    for missing, other in (("ic", "ib"), ("ib", "ic")):
        if missing not in found and {"ie", other} <= found.keys():
            top = np.nan_to_num(np.abs(found["ie"])).argmax()
            found[missing] = np.sign(found["ie"][top] * found[other][top]) * found["ie"] - found[other]
            assumed.append(f"{missing} is found from ie and {other}")
    if "vce" in found and "ic" in found and _is_swept(found["vce"], found.get("vbe", zero), found.get("ib", zero)):
        cause = f"these are output curves: V_CE is swept, in the columns {headings}"
        raise InputError(cause, f"{_NEEDED}, with vbe swept", block.place)
    if missing_names := [name for name in ("vbe", "ib", "ic") if name not in found]:
        raise InputError(f"there is no column for {' or '.join(missing_names)}; found {headings}", _NEEDED, block.place)
    vbe, size = found["vbe"], np.nan_to_num(np.abs(found["ic"]) + 0 * found["vbe"])
    if np.nan_to_num(np.abs(vbe[size.argmax()])) > MOST_VBE:
        cause = f"a V_BE of {vbe[size.argmax()]:g} V is not plausible"
        raise InputError(cause, "if it is in mV, write Vbe (mV)", block.place)
    sign = find_polarity(vbe, np.abs(found["ib"]), size, polarity, block.place, assumed)
    top = (size * (sign * vbe > 0)).argmax()
    if "vce" not in found:
        assumed.append("V_CB is taken as 0")
    vce = sign * found.get("vce", vbe)
    base, collector = (-1 if found[name][top] < 0 else 1 for name in ("ib", "ic"))
    if collector == sign and vce[top] - sign * vbe[top] > AVALANCHE_VCB and sign > 0:
        base = sign  # avalanche may reverse I_B right up to the top
    limits = [np.abs(found[name]) >= 0.995 * most for name, most in block.compliance.items() if name in found and most]
    limited = np.any([zero, *limits], axis=0)
    return Gummel(sign * vbe, vce, base * found["ib"], collector * found["ic"], limited, sign, assumed)


def _voltages(block: MeasuredBlock, assumed: list[str]) -> dict[str, np.ndarray]:
    """V_BE, V_CE and V_BC, as far as they are known. Every way to find one must give the same."""
    zero = np.zeros(len(block))
    given = {name: values for name, values in block.values.items() if name[0] == "v"}
    fixed = {name: value + zero for name, value in block.constants.items() if name[0] == "v"}
    found = {}
    for name in ("vbe", "vce", "vbc"):
        high, low, flipped = f"v{name[1]}", f"v{name[2]}", f"v{name[2]}{name[1]}"
        for known in (given, fixed | given):
            ways = {each: sign * known[each] for each, sign in ((name, 1), (flipped, -1)) if each in known}
            ways |= {f"{high} - {low}": known[high] - known[low]} if {high, low} <= known.keys() else {}
            if ways:
                (first, found[name]), *others = ways.items()
                for other, values in others:
                    if (np.abs(values - found[name]) > SAME_VOLTAGE).any():
                        cause = f"{first} and {other} give different values of {name}"
                        raise InputError(cause, "keep the right columns", block.place)
                break
    if (
        len(found) == 3
        and (np.abs(np.abs(found["vbe"] - found["vce"]) - np.abs(found["vbc"])) > 2 * SAME_VOLTAGE).any()
    ):
        raise InputError("V_CE is not the sum of V_CB and V_BE", "keep the right one of the two", block.place)
    pins = fixed | given
    if "vbe" not in found and {"vce", "vbc"} <= found.keys():
        found["vbe"] = found["vce"] + found["vbc"]
    if "vbe" not in found and given.keys() & {"vb", "ve"}:
        found["vbe"] = pins.get("vb", zero) - pins.get("ve", zero)
        assumed.append(f"{'V_E' if 'vb' in pins else 'V_B'} is taken as 0")
    if "vce" not in found and {"vbe", "vbc"} <= found.keys():
        found["vce"] = found["vbe"] - found["vbc"]
    if "vce" not in found and "vc" in pins:
        found["vce"] = pins["vc"] - pins.get("ve", zero)
    if "vbc" not in found and {"vbe", "vce"} <= found.keys():
        found["vbc"] = found["vbe"] - found["vce"]
    return found


def _is_swept(vce: np.ndarray, vbe: np.ndarray, ib: np.ndarray) -> bool:
    """Whether V_CE moves much more than V_BE from row to row, while the base's drive takes only a few levels."""
    steps = [np.median(np.abs(np.nan_to_num(np.diff(values)))) if len(values) > 1 else 0 for values in (vce, vbe)]
    return bool(
        steps[0] > 3 * steps[1] and min(len(np.unique(vbe)), len(np.unique(ib))) <= len(np.unique(vce.round(3)))
    )
