"""What a junction's exponential current tells of a Gummel plot: its direction, its polarity and its two ends."""

import numpy as np

from modelgen.core.errors import InputError

SAME_VOLTAGE = 0.01  # V
AVALANCHE_VCB = 0.3  # V, below which nothing multiplies
FLOOR_MARGIN = 10  # times the noise
MOST_VBE, _STEP = 20.0, 0.04  # V; slopes are taken over the step
_FLAT_SLOPE, _SLOPE_SPAN = 4.0, 0.03  # per volt, which is an ideality near 10; and the volts that it is measured over


def is_reverse(found: dict[str, np.ndarray]) -> bool:
    """Whether I_B grows by decades with V_BC, which ends more forward than V_BE."""
    if not {"vbc", "ib"} <= found.keys():
        return False
    vbc, ib = np.nan_to_num(found["vbc"]), np.nan_to_num(np.abs(found["ib"]))
    top = ib.argmax()
    vbe = np.sign(vbc[top]) * found["vbe"][top] if "vbe" in found else 0
    has_gain = "ic" in found and abs(found["ic"][top]) > 20 * ib[top] and abs(vbe) > 0.3
    rises = abs(vbc[top]) > np.median(np.abs(vbc)) + SAME_VOLTAGE and ib[top] > 30 * np.quantile(ib, 0.1)
    return bool(rises and not has_gain and vbe < abs(vbc[top]) - 0.2)


def find_polarity(
    vbe: np.ndarray, ib: np.ndarray, ic: np.ndarray, given: int | None, place: str, assumed: list[str]
) -> int:
    """The sign of V_BE at which I_C turns on. If it does at both, that at which I_B rises with it."""
    slopes = {}
    for sign in (1, -1):
        order = np.argsort(sign * vbe)
        order = order[(sign * vbe[order] > 0) & (ic[order] > 0) & (ib[order] > 0)]
        if len(order) > 5 and np.median(ic[order[-3:]]) > max(100 * np.median(ic[order[:3]]), 1e-5 * ic.max()):
            volts = sign * vbe[order]
            grid = np.arange(volts[0], min(volts[-1], MOST_VBE), _STEP)
            slopes[sign] = [np.diff(np.interp(grid, volts, np.log(each[order]))) for each in (ib, ic)]
    if len(slopes) < 2:
        return next(iter(slopes), -1 if vbe[ic.argmax()] < 0 else 1)
    # A substrate diode may carry more than the transistor, but no base current follows its steep part.
    steep = 0.5 * min(collector.max(initial=0) for _, collector in slopes.values())
    rises = {sign: c[(c > steep) & (b > 0.6 * c) & (b < 1.3 * c)].sum() for sign, (b, c) in slopes.items()}
    if not given and max(rises.values()) <= 2 * min(rises.values()):
        cause = "the collector conducts alike at both signs of V_BE, so this may be an NPN or a PNP"
        raise InputError(cause, "keep one device's forward sweep in the file", place)
    sign = given or max(rises, key=lambda sign: rises[sign])
    assumed.append(f"the current at {'negative' if sign > 0 else 'positive'} V_BE is taken as a parasitic diode's")
    return sign


def on_plateau(vbe: np.ndarray, current: np.ndarray) -> np.ndarray:
    """A source at its limit holds the top of the curve level."""
    level = current >= 0.999 * np.nanmax(current, initial=0)
    return level if level.any() and np.ptp(vbe[level]) > 0.009 else np.zeros(len(vbe), dtype=bool)


def flat_level(vbe: np.ndarray, current: np.ndarray) -> float:
    """The largest reading from the highest point down at which a small current stops falling, or changes sign."""
    vbe, current = vbe[~np.isnan(current)], current[~np.isnan(current)]
    if len(vbe) < 3:
        return 0.0
    ahead = np.minimum(np.searchsorted(vbe, vbe + _SLOPE_SPAN), len(vbe) - 1)
    flat = (current <= 0) | (current[ahead] < current * np.exp(_FLAT_SLOPE * (vbe[ahead] - vbe)))
    noisy = np.flatnonzero(flat & (np.maximum.accumulate(np.abs(current)) < 1e-2 * current.max()))
    return float(np.abs(current[: noisy[-1] + 1]).max()) if noisy.size else 0.0
