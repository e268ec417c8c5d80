"""Sets to NaN the readings that tell of the instrument and not of the device, and counts why."""

from dataclasses import replace

import numpy as np

from modelgen.core.curve import Curve, Kind, Reading
from modelgen.formats.measurements.bias_rows import Log
from modelgen.formats.measurements.drive import PinRoles
from modelgen.formats.measurements.junction_currents import AVALANCHE_VCB, FLOOR_MARGIN, flat_level, on_plateau

_AT_LIMIT = 0.995
_GUMMEL_PLOTS = (Kind.FORWARD_GUMMEL, Kind.REVERSE_GUMMEL)
_SUBSTRATE_ON = 0.2  # V


def at_stated_limit(values: dict[str, np.ndarray], limits: dict[str, float]) -> np.ndarray:
    """The rows in which any source is at the compliance that the file states, and so is not at its set value."""
    limited = [np.abs(values[name]) >= _AT_LIMIT * most for name, most in limits.items() if name in values and most]
    return np.any([np.zeros(len(next(iter(values.values()))), dtype=bool), *limited], axis=0)


def shared_ceilings(curves: list[Curve], device: PinRoles) -> dict[Reading, float]:
    """An output curve may be level by nature, but two at different drives do not share their level."""
    reading, tops = Reading("current", device.output), []
    for curve in (each for each in curves if each.kind is Kind.OUTPUT and reading in each.measured):
        size = np.nan_to_num(np.abs(curve.measured[reading]))
        if np.sum(size >= 0.9995 * size.max()) > 2:
            tops.append((size.max(), curve.label.partition(", T =")[0]))
    most = max((top for top, _ in tops), default=0)
    drives = {label for top, label in tops if top >= 0.9995 * most}
    return {reading: float(most)} if most and len(drives) > 1 and _is_round(most) else {}


def _is_round(value: float) -> bool:
    """As a limit that somebody typed is."""
    return abs(float(f"{value:.1e}") - value) <= 1e-3 * value


def _at_unstated_limit(curve: Curve, ceilings: dict[Reading, float]) -> np.ndarray:
    limited, swept = np.zeros(len(curve), dtype=bool), curve.forced[curve.swept]
    for reading, values in curve.measured.items():
        if reading.quantity not in ("current", "voltage") or curve.kind in (Kind.S_PARAMETERS, Kind.CV):
            continue
        size = np.nan_to_num(np.abs(values))
        if reading in ceilings:
            limited |= size >= 0.999 * ceilings[reading]
        elif curve.kind in _GUMMEL_PLOTS and reading.quantity == "current" and curve.swept.quantity == "voltage":
            level = on_plateau(swept, size)
            limited |= level & (size.max() > 100 * size.min()) & (_is_round(size.max()) or level.sum() > 3)
        elif (
            curve.kind is not Kind.OUTPUT or reading.pin == curve.swept.pin and reading.quantity == "voltage"
        ) and size.any():
            level = size >= 0.9995 * size.max()
            # A limit is met at full slope, where a device would bend towards its level.
            is_abrupt = not level.all() and np.sum(size[~level] > 0.99 * size.max()) < 2
            limited |= level & (level.sum() > 2 and is_abrupt and _is_round(size.max()))
    return limited


def _scatter(current: np.ndarray) -> float:
    """The size of the zigzag among readings that it swamps. A true change of sign is smooth, and has none."""
    values = current[np.isfinite(current)]
    if len(values) < 6:
        return 0.0
    before, own, after = values[:-2], values[1:-1], values[2:]
    jump = np.abs(own - (before + after) / 2)
    is_rough = ((own - before) * (own - after) > 0) & (jump > 0.2 * np.abs(own))
    if is_rough.sum() < 3:
        return 0.0
    level = float(np.median(jump[is_rough]))
    # A few glitches among large readings are not the floor under all the smaller ones.
    is_small = np.abs(own) < 2 * level
    return level / 2 if np.sum(is_rough & is_small) >= max(3, 0.25 * is_small.sum()) else 0.0


def _noise(curve: Curve, pin: str, current: np.ndarray, device: PinRoles, polarity: int) -> float:
    noise = _scatter(current)
    if curve.kind not in _GUMMEL_PLOTS or curve.swept.quantity != "voltage":
        return noise
    junction, other = (device.common, device.output)[:: 1 if curve.kind is Kind.FORWARD_GUMMEL else -1]
    forward, reverse = (polarity * (curve.voltage(device.input) - curve.voltage(each)) for each in (junction, other))
    order = np.argsort(forward)
    if pin == device.input and (-reverse > AVALANCHE_VCB).any():
        # Avalanche may level and reverse I_B anywhere, so only a level foot of the curve is taken as a floor.
        sizes = np.abs(current[order][np.isfinite(current[order])])
        is_level = len(sizes) > 5 and sizes[4] < 1.2 * sizes[0] < 1e-2 * sizes.max()
        return max(noise, float(np.median(sizes[:5])) if is_level else 0)
    sign = np.sign(np.nan_to_num(current[order][np.isfinite(current[order])][-1:]).sum())
    return max(noise, flat_level(forward[order], sign * current[order]))


def _crosses(current: np.ndarray, floor: float) -> np.ndarray:
    """Small readings between clear ones of opposite sign, which are where the current truly passes through zero."""
    clear = np.flatnonzero(np.abs(current) > floor)
    crossing = np.zeros(len(current), dtype=bool)
    for start, stop in zip(clear[:-1], clear[1:], strict=True):
        if 1 < stop - start < 5 and current[start] * current[stop] < 0:
            crossing[start:stop] = abs(np.sign(np.diff(current[start : stop + 1])).sum()) == stop - start
    return crossing


def screen(
    curve: Curve,
    device: PinRoles,
    *,
    polarity: int,
    limited: np.ndarray,
    ceilings: dict[Reading, float],
    substrate: np.ndarray | None,
    min_current: float | None,
    log: Log,
) -> Curve:
    """`polarity` is 0 unless the curve is known to be an NPN's or a PNP's."""
    whole_rows = {"at compliance": limited | _at_unstated_limit(curve, ceilings)}
    if curve.kind in _GUMMEL_PLOTS:
        junction = device.common if curve.kind is Kind.FORWARD_GUMMEL else device.output
        whole_rows["in reverse bias"] = polarity * (curve.voltage(device.input) - curve.voltage(junction)) < 0
    measured, floors = {}, {}
    for reading, given in curve.measured.items():
        values = measured[reading] = given.copy()

        def leave_out(reason: str, rows: np.ndarray, values: np.ndarray = values, name: str = str(reading)) -> None:
            log.leave_out(reason, name, np.isfinite(values[rows]).sum() // np.prod(values.shape[2:], dtype=int))
            values[rows] = np.nan

        if reading.quantity not in ("s", "ft"):
            log.leave_out("empty or out of range", str(reading), np.isnan(values).sum())
        for reason, rows in whole_rows.items():
            leave_out(reason, rows)
        if reading.quantity == "capacitance":
            leave_out("not positive", values <= 0)
        if reading.quantity != "current":
            continue
        if substrate is not None and reading.pin == device.output:
            leave_out(
                "where the substrate diode conducts",
                polarity * (substrate - curve.voltage(reading.pin)) > _SUBSTRATE_ON,
            )
        if min_current is None:
            floor = FLOOR_MARGIN * _noise(curve, reading.pin, values, device, polarity)
            leave_out("in the noise floor", (np.abs(values) <= floor) & ~_crosses(values, floor) | (values == 0))
        else:
            floor = min_current
            leave_out("below the minimum current", (np.abs(values) < floor) | (values == 0))
        if floor:
            floors[reading] = floor
    return replace(curve, measured=measured, noise_floors=floors)
