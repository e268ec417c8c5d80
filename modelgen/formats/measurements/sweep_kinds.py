"""Splits rows of biases into sweeps, and says what kind each is."""

from collections.abc import Mapping

import numpy as np

from modelgen.core.curve import Curve, Kind, Reading
from modelgen.core.units import engineering
from modelgen.formats.measurements.drive import PinRoles
from modelgen.formats.measurements.junction_currents import SAME_VOLTAGE, is_reverse

Forced = Mapping[Reading, np.ndarray]
_JITTER = 2e-3  # of a source's reading of itself: in V, or as a part of its current
_FORWARD = 0.3  # V, below which a junction is off


def _in_order(forced: Forced, device: PinRoles) -> list[Reading]:
    """Of sources that move together, the first is called swept."""
    return sorted(forced, key=lambda each: (each.pin != device.input, each.pin != device.output))


def _levels(reading: Reading, values: np.ndarray) -> np.ndarray:
    """Numbers each row by its level."""
    distinct, index = np.unique(values, return_inverse=True)
    gap = _JITTER * (1 if reading.quantity == "voltage" else 5 * np.abs(distinct[1:]))
    return np.r_[0, np.cumsum(np.diff(distinct) > gap)][index]


def most_varied(forced: Forced, device: PinRoles) -> Reading:
    return max(_in_order(forced, device), key=lambda each: len(np.unique(forced[each].astype(np.float32))))


def split(forced: Forced, device: PinRoles) -> list[tuple[Reading, np.ndarray]]:
    """Each sweep's source and rows. A sweep ends where that source turns back, or another one takes over."""
    readings = _in_order(forced, device)
    steps = np.array([np.diff(forced[each]) for each in readings])
    is_voltage = np.array([[each.quantity == "voltage"] for each in readings])
    largest = np.max(np.abs(steps) * is_voltage, axis=0, initial=0)
    sizes = np.array([np.abs(forced[each][1:]) for each in readings])
    jitter = np.where(largest > _JITTER, 5 * _JITTER, 1e-9) * sizes
    moves = np.abs(steps) > np.where(is_voltage, 0.4 * largest, jitter)
    leaders = moves.argmax(axis=0)
    motions = (leaders + 1) * np.sign(steps[leaders, np.arange(len(leaders))]).astype(int) * moves.any(axis=0)
    sweeps, start, motion = [], 0, 0
    for row, step in enumerate(motions.tolist(), 1):
        if step and motion and step != motion:
            sweeps.append((readings[abs(motion) - 1], np.arange(start, row)))
            start, motion = row, 0
        else:
            motion = motion or step
    count = len(motions) + 1
    sweeps.append((readings[abs(motion) - 1] if motion else most_varied(forced, device), np.arange(start, count)))
    return sweeps if len(sweeps) == 1 or count >= 3 * len(sweeps) else _split_unordered(forced, device)


def _split_unordered(forced: Forced, device: PinRoles) -> list[tuple[Reading, np.ndarray]]:
    swept = most_varied(forced, device)
    count = len(forced[swept])
    keys = [np.zeros(count), *(_levels(each, _held(each, swept, forced)[1]) for each in forced if each != swept)]
    groups = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    return [(swept, rows) for rows in (rows_by(groups) if 2 * (groups.max() + 1) <= count else [np.arange(count)])]


def rows_by(keys: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _held(reading: Reading, swept: Reading, forced: Forced) -> tuple[str, np.ndarray]:
    """What stays fixed: a source, or its distance from the swept one."""
    ways = [(str(reading), forced[reading])]
    if reading.quantity == swept.quantity == "voltage":
        ways.append((f"V({reading.pin},{swept.pin})", np.round(forced[reading] - forced[swept], 9) + 0.0))
    return min(ways, key=lambda way: len(np.unique(np.round(way[1] / _JITTER))))


def label(forced: Forced, swept: Reading) -> str:
    parts = []
    for reading in (each for each in forced if each != swept):
        name, values = _held(reading, swept, forced)
        if not _levels(reading, values).any():
            parts.append(f"{name} = {engineering(float(np.median(values)), 'A' if name[0] == 'I' else 'V')}")
    return ", ".join(parts)


def _is_reverse_output(vbc: np.ndarray, vce: np.ndarray, current: np.ndarray) -> bool:
    """Its voltages are also those of the other polarity's Gummel plot at a fixed V_CB, but its current is level."""
    sizes = np.abs(current[np.isfinite(current)])
    if not (sizes.size and np.ptp(vbc) < 0.2 * np.ptp(vce) and np.abs(vbc).max() > _FORWARD):
        return False
    low, high = np.quantile(sizes, [0.4, 0.75])
    return bool(np.ptp(vce) > _FORWARD / 2 and high < 1.5 * low and sizes.max() < 30 * low)


def dc_kind(curve: Curve, device: PinRoles, bipolar: bool) -> Kind:
    if not device.input:
        return Kind.IV
    control, output, common = (curve.voltage(pin) for pin in (device.input, device.output, device.common))
    vbe, vbc = control - common, control - output
    is_fed = any(each.quantity == "current" for each in curve.forced)
    if is_fed:
        is_output = curve.swept.quantity == "voltage" or curve.swept.pin == device.output
    else:
        is_output = np.ptp(vbe) < 0.2 * np.ptp(output - common)
    if not bipolar:
        return Kind.OUTPUT if is_output else Kind.TRANSFER
    if is_output and (is_fed or np.abs(vbe).max() > _FORWARD):
        return Kind.OUTPUT
    currents = [curve.current(pin) for pin in (device.input, device.common, device.output)]
    rising = next((each for each in currents if np.isfinite(each).any()), currents[0])
    if not is_fed and _is_reverse_output(vbc, output - common, rising):
        return Kind.OUTPUT
    if np.abs(np.nan_to_num(vbc)).max() > SAME_VOLTAGE and is_reverse(
        {"vbe": vbe, "vbc": vbc, "ib": rising, "ic": currents[2]}
    ):
        return Kind.REVERSE_GUMMEL
    return Kind.OUTPUT if is_output else Kind.FORWARD_GUMMEL
