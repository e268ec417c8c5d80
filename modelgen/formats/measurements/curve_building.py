"""Turns rows of biases and readings into curves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from modelgen.core.curve import S_MATRIX, TRANSIT_FREQUENCY, USUAL_CV_FREQUENCY, Curve, Kind, Reading
from modelgen.core.errors import InputError
from modelgen.core.units import engineering
from modelgen.formats.measurements.ambients import nominal_temperatures
from modelgen.formats.measurements.bias_rows import BiasRows, Log
from modelgen.formats.measurements.columns import FREQUENCY
from modelgen.formats.measurements.drive import PinDrive, PinRoles, find_drive
from modelgen.formats.measurements.junction_currents import MOST_VBE, find_polarity
from modelgen.formats.measurements.scattering import transit_frequencies
from modelgen.formats.measurements.screening import at_stated_limit
from modelgen.formats.measurements.sweep_kinds import dc_kind, label, most_varied, rows_by, split

_MOST_BARE_FARADS = 1e-5


@dataclass(frozen=True)
class RawCurve:
    """A curve before it is screened. `polarity` is 1 for an NPN, -1 for a PNP, and 0 if the curve does not show it."""

    curve: Curve
    limited: np.ndarray
    substrate: np.ndarray | None
    polarity: int


def assemble(file: str, points: BiasRows, device: PinRoles, log: Log, *, is_one_sweep: bool = False) -> list[RawCurve]:
    drive = find_drive(points, device, log)
    if not (drive.measured or drive.capacitances or points.s is not None):
        cause = f"nothing was measured at the model's pins, in the columns {', '.join(points.block.headings[:12])}"
        raise InputError(cause, device.names.needed, points.block.place)
    is_biased = np.isfinite(np.sum(list(drive.forced.values()), axis=0))
    log.leave_out("with no bias", "rows", np.sum(~is_biased))
    limited = at_stated_limit(points.values, points.block.compliance)
    ambient = nominal_temperatures(points.ambient)
    hertz = np.nan_to_num(points.values.get(FREQUENCY, np.zeros(len(points))))
    conditions = np.unique(ambient + 1j * hertz, return_inverse=True)[1]
    drafts = []
    for group in (rows[is_biased[rows]] for rows in rows_by(conditions) if is_biased[rows].any()):
        forced = {reading: values[group] for reading, values in drive.forced.items()}
        sweeps = [(most_varied(forced, device), np.arange(len(group)))] if is_one_sweep else split(forced, device)
        for swept, own in sweeps:
            rows = group[own[np.argsort(forced[swept][own], kind="stable")]]
            biases = {reading: values[rows] for reading, values in drive.forced.items()}
            measured = {reading: values[rows] for reading, values in drive.measured.items()}
            curve = Curve(file, Kind.IV, label(biases, swept), float(ambient[rows[0]]), swept, biases, measured)
            curve = replace(curve, logged_ambient=points.ambient[rows])
            substrate = None if drive.substrate is None else drive.substrate[rows]
            for each in _by_kind(curve, points, drive, rows, device, log):
                polarity = _polarity(each, device, points.block.place, log)
                drafts.append(RawCurve(each, limited[rows], substrate, polarity))
    return drafts


def _by_kind(
    curve: Curve, points: BiasRows, drive: PinDrive, rows: np.ndarray, device: PinRoles, log: Log
) -> Iterator[Curve]:
    if points.s is not None:
        yield _with_s(replace(curve, steered=drive.steered), points, points.s[rows], device, log)
        return
    if curve.measured:
        yield _with_output_current(replace(curve, kind=dc_kind(curve, device, drive.bipolar)), device, log)
    for pins, values in drive.capacitances.items():
        name, farads = device.names.quantity("c", *pins), values[rows]
        has_unit = any(unit for quantity, unit in points.block.units.items() if quantity[0] == "c")
        if np.median(np.nan_to_num(np.abs(farads))) > _MOST_BARE_FARADS and not has_unit:
            cause = f"a capacitance of {np.nanmax(np.abs(farads)):g} F is not plausible"
            raise InputError(cause, "write its unit, as in C (pF)", points.block.place)
        if not (values > 0).any():
            log.said.append(f"{name} is negative throughout, and its magnitude is used")
            farads = -farads
        hertz = points.values[FREQUENCY][rows[0]] if FREQUENCY in points.values else 0
        if not hertz > 0:
            log.said.append(f"the frequency is taken as {engineering(USUAL_CV_FREQUENCY, 'Hz')}")
        # A meter's two leads may change places, but a transistor's capacitances are defined from its input.
        high, *low = sorted(pins, key=lambda pin: pin != device.input) if device.input else (device.output,)
        parts = [name if device.input else "", curve.label, f"f = {engineering(hertz, 'Hz')}" if hertz > 0 else ""]
        yield replace(
            curve,
            kind=Kind.CV,
            label=", ".join(filter(None, parts)),
            measured={Reading("capacitance", high): farads},
            frequencies=np.array([hertz if hertz > 0 else USUAL_CV_FREQUENCY]),
            low_pin="".join(low),
        )


def _with_output_current(curve: Curve, device: PinRoles, log: Log) -> Curve:
    """A forward sweep gets its input's or output's current from the other two."""
    known = {each.pin for each in (*curve.forced, *curve.measured) if each.quantity == "current"}
    lacking = {device.input, device.output} - known
    if curve.kind is not Kind.FORWARD_GUMMEL or len(lacking) != 1 or device.common not in known:
        return curve
    (pin,), measured = lacking, dict(curve.measured)
    other = device.input if pin == device.output else device.output
    measured.pop(Reading("current", device.common), None)
    measured[Reading("current", pin)] = -curve.current(device.common) - curve.current(other)
    log.said.append(f"I({pin}) is found from I({device.common}) and I({other})")
    return replace(curve, measured=measured)


def _with_s(curve: Curve, points: BiasRows, s: np.ndarray, device: PinRoles, log: Log) -> Curve:
    usual = (device.input, device.output) if device.input else (device.output, device.common)
    count = s.shape[2]
    ports = (points.block.ports or usual)[:count]
    if len(set(filter(None, ports))) < count or (device.input and count == 1 and not points.block.ports):
        cause = f"cannot tell which of the pins {', '.join(device.pins)} the ports of this {count}-port are at"
        raise InputError(cause, "give a transistor as a two-port, with its input at port 1", points.block.place)
    if not points.block.ports:
        log.said.append(" and ".join(f"port {n} is {pin}" for n, pin in enumerate(ports, 1)))
    if device.input and ports == usual[::-1]:
        ports, s = usual, s[:, :, ::-1, ::-1]
    measured, spot = {**curve.measured, S_MATRIX: s}, 0.0
    if device.input and ports == usual and (found := transit_frequencies(s, points.frequencies)):
        measured[TRANSIT_FREQUENCY], spot = found
        log.said.append(f"f_T is read at {engineering(spot, 'Hz')}")
    return replace(
        curve,
        kind=Kind.S_PARAMETERS,
        measured=measured,
        frequencies=points.frequencies,
        ports=ports,
        z0=points.block.z0,
        ft_frequency=spot,
    )


def _polarity(curve: Curve, device: PinRoles, place: str, log: Log) -> int:
    if curve.kind not in (Kind.FORWARD_GUMMEL, Kind.REVERSE_GUMMEL):
        return 0
    junction, other = (device.common, device.output)[:: 1 if curve.kind is Kind.FORWARD_GUMMEL else -1]
    volts = curve.voltage(device.input) - curve.voltage(junction)
    known = [np.abs(curve.current(pin)) for pin in (other, junction, device.input)]
    known = [np.nan_to_num(each) for each in known if np.isfinite(each).any()]
    if not known or not np.isfinite(volts).all():
        return 0
    if abs(top := volts[known[0].argmax()]) > MOST_VBE:
        hint = "if it is in mV, write Vbe (mV); or was a decimal comma read as a thousands separator?"
        raise InputError(f"{top:g} V across a junction is not plausible", hint, place)
    return find_polarity(volts, known[-1], known[0], device.polarity, place, log.said)
