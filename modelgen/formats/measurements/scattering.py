"""S-parameters: from columns to one matrix for each bias and frequency, and the f_T that they show."""

from dataclasses import replace

import numpy as np

from modelgen.core.errors import InputError
from modelgen.formats.measurements.bias_rows import BiasRows, Log, joined
from modelgen.formats.measurements.block import MeasuredBlock
from modelgen.formats.measurements.columns import FREQUENCY
from modelgen.formats.measurements.junction_currents import SAME_VOLTAGE

_LEAST_BARE_HERTZ = 1e4
_MOST_MAGNITUDE = 1e3
_CLEAR_GAIN = 3.0
_SPOT_GAIN = 16.0  # |h21| at which the fastest bias is read, unless its gain at low frequencies is too small for that


def has_s(block: MeasuredBlock) -> bool:
    return any(name[0] == "s" for name in block.values)


def is_deembedded(block: MeasuredBlock) -> bool:
    return any(name.endswith("deembedded") for name in block.values)


def read_networks(blocks: list[BiasRows], log: Log) -> list[BiasRows]:
    """The biases of one file's blocks, joined where they have the same frequencies."""
    alike: dict[frozenset[str], list[BiasRows]] = {}
    for points in blocks:
        alike.setdefault(frozenset(points.values), []).append(points)
    return merged([bias for parts in alike.values() for bias in _biases(joined(parts), log)])


def merged(networks: list[BiasRows]) -> list[BiasRows]:
    groups: dict[object, list[BiasRows]] = {}
    for each in networks:
        groups.setdefault(each.layout, []).append(each)
    return [joined(parts) for parts in groups.values()]


def _biases(points: BiasRows, log: Log) -> list[BiasRows]:
    place = points.block.place
    if FREQUENCY not in points.values:
        raise InputError("these S-parameters have no frequency", "add a column freq", place)
    is_known = points.values[FREQUENCY] > 0
    log.leave_out("at no frequency above 0", "S", np.sum(~is_known))
    points = points.rows(is_known)
    hertz = points.values[FREQUENCY]
    if not len(hertz) or (hertz.max() < _LEAST_BARE_HERTZ and not points.block.units.get(FREQUENCY)):
        cause = f"S-parameters up to {hertz.max(initial=0):g} Hz are not plausible"
        raise InputError(cause, "write the unit, as in freq (GHz)", place)
    s = _matrices(points, log)
    steady = {name: each for name, each in points.values.items() if name[0] in "vi"}
    found = []
    for rows in _rows_by_bias(hertz):
        distinct, first = np.unique(hertz[rows], return_index=True)
        log.leave_out("at a repeated frequency", "S", len(rows) - len(first))
        values = {}
        for name, each in steady.items():
            known = each[rows][np.isfinite(each[rows])]
            if name[0] == "v" and known.size and np.ptp(known) > SAME_VOLTAGE:
                cause = f"{name} changes within one sweep of the frequency"
                raise InputError(cause, "give each bias all its frequencies, in rising order", place)
            values[name] = np.array([np.median(known) if known.size else np.nan])
        ambient = points.ambient[rows].mean(keepdims=True)
        found.append(replace(points, values=values, ambient=ambient, s=s[rows[first]][None], frequencies=distinct))
    return found


def _rows_by_bias(hertz: np.ndarray) -> list[np.ndarray]:
    """The frequency may be the inner or the outer sweep."""
    counts = np.unique(hertz, return_counts=True)[1]
    if np.ptp(counts) == 0:
        return list(np.argsort(hertz, kind="stable").reshape(len(counts), -1).T)
    steps = np.diff(hertz)
    return np.split(np.arange(len(hertz)), np.flatnonzero(steps * np.sign(np.median(steps)) < 0) + 1)


def _matrices(points: BiasRows, log: Log) -> np.ndarray:
    place, suffix = points.block.place, " deembedded" * is_deembedded(points.block)
    ports = 2 if any(name[0] == "s" and "2" in name for name in points.values) else 1
    s = np.zeros((len(points), ports, ports), dtype=complex)
    bare_phases = []
    for row, column in np.ndindex(ports, ports):
        entry = f"s{row + 1}{column + 1}"
        parts = {
            part: points.values[name]
            for part in ("re", "im", "mag", "db", "deg", "rad", "phase")
            if (name := f"{entry} {part}{suffix}") in points.values
        }
        angles = [parts[p] if p == "rad" else np.radians(parts[p]) for p in ("deg", "rad", "phase") if p in parts]
        if {"re", "im"} <= parts.keys():
            s[:, row, column] = parts["re"] + 1j * parts["im"]
        elif angles and parts.keys() & {"mag", "db"}:
            size = parts["mag"] if "mag" in parts else 10 ** (np.minimum(parts["db"], 200) / 20)
            if (size < 0).any():
                raise InputError(f"the magnitude of {entry} is negative", f"if it is in dB, head it {entry} dB", place)
            s[:, row, column] = size * np.exp(1j * angles[0])
            bare_phases += [parts["phase"]] if "phase" in parts else []
        else:
            hint = f"give {entry} re and {entry} im, or {entry} mag (or dB) and {entry} deg"
            raise InputError(f"{entry}{suffix} is missing, or has only one of its two parts", hint, place)
    if bare_phases:
        if not (np.abs(bare_phases) > 2 * np.pi).any():
            raise InputError("the phases could be in degrees or in radians", "head them as s11 deg or s11 rad", place)
        log.said.append("phases in degrees")
    is_bad = ~(np.abs(s) < _MOST_MAGNITUDE).all(axis=(1, 2))
    log.leave_out("empty or out of range", "S", is_bad.sum())
    s[is_bad] = np.nan
    return s


def transit_frequencies(s: np.ndarray, frequencies: np.ndarray) -> tuple[np.ndarray, float] | None:
    """Each bias's f_T, which is NaN without clear current gain, and the frequency that they are read at."""
    (s11, s12), (s21, s22) = np.moveaxis(s, (2, 3), (0, 1))
    with np.errstate(all="ignore"):
        inverse = ((1 - s11) * (1 + s22) + s12 * s21) / (-2 * s21)  # Y11 / Y21
        gain, spot = np.nan_to_num(1 / np.abs(inverse)), frequencies / inverse.imag
    low_gain = np.median(gain[:, :5], axis=1)
    is_falling = (gain > 1) & (spot > 0) & np.isfinite(spot) & (low_gain > _CLEAR_GAIN)[:, None]
    # Below the corner, the imaginary part is too small to trust.
    is_clear = is_falling & (inverse.imag > np.abs(inverse.real))
    if not is_clear.any():
        return None
    rough = np.array([np.median(each[clear]) if clear.any() else 0 for each, clear in zip(spot, is_clear, strict=True)])
    fastest = rough.argmax()
    # The gain is the root of its plateau halfway between the corner and f_T, and more than that may be far from both.
    plateau = 1 / max(np.median(np.abs(inverse[fastest, is_falling[fastest]][:5].real)), 1e-6)
    wanted = rough[fastest] / min(_SPOT_GAIN, np.sqrt(max(plateau, _CLEAR_GAIN)))
    index = np.where(is_clear[fastest], np.abs(np.log(frequencies / wanted)), np.inf).argmin()
    return np.where(is_falling[:, index] & (rough > 0), spot[:, index], np.nan), float(frequencies[index])
