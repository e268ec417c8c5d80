"""Finds what was forced on each pin and what was read there, with the device's own signs."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from modelgen.core.curve import Pinout, Reading
from modelgen.core.errors import InputError
from modelgen.formats.measurements.bias_rows import BiasRows, Log
from modelgen.formats.measurements.columns import Vocabulary
from modelgen.formats.measurements.headings import SUBSTRATE, common_pin, device_names, is_bipolar
from modelgen.formats.measurements.junction_currents import SAME_VOLTAGE

ByPin = dict[str, np.ndarray]
ByPins = dict[tuple[str, ...], np.ndarray]
_CLEAR_VOLTAGE = 0.2  # V across a device, which settles the direction of its current


@dataclass(frozen=True)
class PinRoles:
    """`input` is empty unless it is a transistor, and `common` if that is ground."""

    pins: tuple[str, ...]
    input: str
    output: str
    common: str
    bipolar: bool | None
    names: Vocabulary
    polarity: int | None  # the user's, which decides where both halves of a Gummel plot conduct

    @classmethod
    def of(cls, pinout: Pinout, polarity: int | None = None) -> "PinRoles":
        roles = pinout.input or "", pinout.output, common_pin(pinout)
        return cls(pinout.pins, *roles, is_bipolar(pinout), device_names(pinout), polarity)

    def voltage_name(self, high: str, low: str) -> str:
        return self.names.quantity("v", *filter(None, (high, low)))


@dataclass(frozen=True)
class PinDrive:
    """`substrate` is the potential of a terminal that the device lacks, if the file has one."""

    forced: dict[Reading, np.ndarray]
    measured: dict[Reading, np.ndarray]
    capacitances: ByPins
    substrate: np.ndarray | None
    bipolar: bool
    steered: str = ""


def find_drive(points: BiasRows, device: PinRoles, log: Log) -> PinDrive:
    voltages, currents, capacitances = _by_pins(points, device)
    if currents.pop(SUBSTRATE, None) is not None:
        log.said.append("the substrate's current is not used: the model has no such pin")
    for pins in [pins for pins in capacitances if SUBSTRATE in pins]:
        log.said.append(f"{device.names.quantity('c', *pins)} is not used: the model has no such pin")
        del capacitances[pins]
    if not device.input and device.common in currents:
        currents = {device.output: -currents.pop(device.common)} | currents
    place, declared = points.block.place, points.block.forced
    potentials = _potentials(voltages, device.common, points, device)
    if device.bipolar is None:
        sizes = [np.nanmax(np.abs(currents.get(pin, 0.0)), initial=0) for pin in (device.input, device.output)]
        device = replace(device, bipolar=bool(sizes[0] > 1e-4 * sizes[1]))
    if _is_emitter_swept(voltages, potentials, currents, points, device):
        voltages[(device.input,)] = np.zeros(len(points))
        potentials = _potentials(voltages, device.common, points, device)
        log.said.append(f"{device.voltage_name(device.input, '')} is taken as 0")
    if declared:
        fed = [pin for pin in currents if device.names.quantity("i", pin) in declared]
        if not fed and not device.input and any(name[0] == "i" for name in declared):
            fed = [device.output]
    else:
        fed = _infer_fed(voltages, currents, points, device)
    is_input_unknown = device.input and device.input not in potentials and not fed
    if is_input_unknown and points.s is not None and device.output in potentials.keys() & currents.keys():
        return _steered(potentials, _signed(potentials, currents, device, log), device, log)
    if device.common in fed and points.s is not None:
        cause = f"the current into {device.common} is forced, but S-parameters need that pin grounded"
        raise InputError(cause, f"give {device.voltage_name(device.input, device.common)} as well", place)
    if device.common in fed:
        potentials = _potentials(voltages, device.input, points, device)
    _assume_missing(potentials, voltages, fed, bool(capacitances), points, device, log)
    if not declared:
        currents = _signed(potentials, currents, device, log)
    substrate = potentials.pop(SUBSTRATE, None)
    forced = {Reading("current", pin): currents[pin] for pin in fed}
    # A pin at ground needs no source, unless it is the only one that can be called swept.
    for pin, values in potentials.items():
        if pin and pin not in fed and (values.any() or pin in (device.input, device.output)):
            forced[Reading("voltage", pin)] = values
    measured = {Reading("current", pin): values for pin, values in currents.items() if pin not in fed}
    measured |= {Reading("voltage", pin): potentials[pin] for pin in fed if pin in potentials}
    if not declared and measured and points.s is None:
        why = "being constant or evenly stepped" if fed else "as no current is more evenly stepped"
        log.said.append(f"taken as forced: {' and '.join(map(str, forced))}, {why}")
    return PinDrive(forced, measured, capacitances, substrate, bool(device.bipolar))


def _is_emitter_swept(voltages: ByPins, potentials: ByPin, currents: ByPin, points: BiasRows, device: PinRoles) -> bool:
    """As in a Gummel plot with the base grounded, whose current takes more levels than a forced one would."""
    if not device.bipolar or device.input in potentials or device.input not in currents:
        return False
    if device.names.quantity("i", device.input) in points.block.forced:
        return False
    is_swept = np.ptp(np.nan_to_num(voltages.get((device.common,), 0.0))) > 0
    sizes = np.unique(np.nan_to_num(np.abs(currents[device.input])))
    return bool(is_swept and len(sizes) > len(points) / 2 and sizes[-1] > 100 * sizes[0])


def _steered(potentials: ByPin, currents: ByPin, device: PinRoles, log: Log) -> PinDrive:
    """Vendors state a two-port's bias as the output's voltage and current."""
    substrate = potentials.pop(SUBSTRATE, None)
    forced = {Reading("current", device.output): currents[device.output]}
    forced |= {Reading("voltage", pin): v for pin, v in potentials.items() if pin == device.output or v.any()}
    log.said.append(f"V({device.input}) is taken as whatever gives I({device.output})")
    return PinDrive(forced, {}, {}, substrate, bool(device.bipolar), device.input)


def _by_pins(points: BiasRows, device: PinRoles) -> tuple[ByPins, ByPin, ByPins]:
    voltages, currents, capacitances = (
        {device.names.pins[name]: each for name, each in points.values.items() if name[0] == kind} for kind in "vic"
    )
    place = points.block.place
    example = f"{device.voltage_name(device.input, device.common)} and c{device.input}{device.common}"
    if () in voltages:
        if len(capacitances) != 1 or () in capacitances or next(iter(capacitances)) in voltages:
            raise InputError("cannot tell between which pins the voltage is", f"name them, as in {example}", place)
        voltages[next(iter(capacitances))] = voltages.pop(())
    if () in capacitances:
        moving = [pins for pins, each in voltages.items() if len(pins) == 2 and (each != each[0]).any()]
        if len(moving) != 1:
            raise InputError("cannot tell between which pins the capacitance is", f"name them, as in {example}", place)
        capacitances[moving[0]] = capacitances.pop(())
    return voltages, {pins[0]: each for pins, each in currents.items()}, capacitances


def _potentials(voltages: ByPins, grounded: str, points: BiasRows, device: PinRoles) -> ByPin:
    """Of every pin that the voltages tie to ground. `grounded` is at 0 V unless they say otherwise."""
    found = {pins[0]: each for pins, each in voltages.items() if len(pins) == 1}
    _spread(found, voltages)
    found.setdefault(grounded, np.zeros(len(points)))
    _spread(found, voltages)
    for pins, each in voltages.items():
        if (
            len(pins) == 2
            and pins[0] in found
            and (np.abs(found[pins[0]] - found[pins[1]] - each) > 2 * SAME_VOLTAGE).any()
        ):
            cause = f"{device.voltage_name(*pins)} disagrees with the other voltages"
            raise InputError(cause, "keep the right ones", points.block.place)
    return found


def _spread(found: ByPin, voltages: ByPins) -> None:
    pairs = [(pins, each) for pins, each in voltages.items() if len(pins) == 2]
    for (high, low), each in pairs * len(pairs):
        if low in found and high not in found:
            found[high] = found[low] + each
        elif high in found and low not in found:
            found[low] = found[high] - each


def _breaks(values: np.ndarray, sweeps: bool = True) -> int:
    """How often a column is neither constant nor, with `sweeps`, evenly stepped on a linear or logarithmic scale."""
    steps = np.diff(values)
    is_even = np.abs(steps) <= 1e-9 * np.abs(values[1:])
    if sweeps and len(values) > 2:
        with np.errstate(all="ignore"):
            for each in (steps, np.diff(np.log(np.abs(values)))):
                is_even[1:] |= np.abs(np.diff(each)) < 2e-3 * np.abs(each[1:])
    return min(int(np.sum(~is_even)), len(np.unique(values)) - 1)  # few levels are as even, in any order


def _infer_fed(voltages: ByPins, currents: ByPin, points: BiasRows, device: PinRoles) -> list[str]:
    """The pin whose current was forced, if any. Voltages are taken as forced unless a current is clearly more even."""
    main = [device.input, device.common, device.output] if device.input else [device.output, device.common]
    across = {}
    for high, low in combinations(main, 2):
        for grounded in (device.common, low):
            if {high, low} <= (found := _potentials(voltages, grounded, points, device)).keys():
                across[frozenset((high, low))] = _breaks(np.round(found[high] - found[low], 9))
                break
    by_voltage, is_complete = sum(sorted(across.values())[: len(main) - 1]), len(across) >= len(main) - 1
    costs = {}
    for pin in (pin for pin in main if pin in currents):
        others = across.get(frozenset(main) - {pin}) if device.input else 0
        # A gate's current may well read the same throughout, and nobody forces it.
        if others is None or (pin == device.input and not device.bipolar):
            continue
        # A column of zeros is as likely to be below the meter's resolution.
        zeros = int(np.sum(currents[pin] == 0)) if np.mean(currents[pin] == 0) > 0.5 else 0
        if is_complete:
            own = _breaks(currents[pin]) + zeros
            if own < 0.4 * len(points) and own + others < 0.7 * by_voltage:
                costs[pin] = own + others
        elif pin == device.input or _breaks(currents[pin], sweeps=False) + zeros < 0.4 * len(points):
            costs[pin] = 0
    return sorted(costs, key=lambda pin: costs[pin])[:1]


def _assume_missing(
    potentials: ByPin, voltages: ByPins, fed: list[str], is_cv: bool, points: BiasRows, device: PinRoles, log: Log
) -> None:
    """Only what is customary: the other junction of a Gummel plot or a C-V curve is at 0 V."""

    def missing() -> list[str]:
        return [pin for pin in (device.input, device.output) if pin and pin not in potentials and pin not in fed]

    has_junction = device.input in potentials or any(set(pins) == {device.input, device.output} for pins in voltages)
    if missing() and has_junction and not fed and points.s is None and (device.bipolar or is_cv):
        if device.bipolar:
            pin, other = (device.output, device.input) if device.input in potentials else (device.input, device.common)
        else:
            pin, other = device.output, device.common
        potentials[pin] = potentials[other]
        _spread(potentials, voltages)
        log.said.append(f"{device.voltage_name(pin, other)} is taken as 0")
    if lacking := missing():
        wanted = " and ".join(device.voltage_name(pin, device.common) for pin in lacking)
        given = ", ".join(name for name in points.values if name[0] in "vi")
        cause = f"the bias is not complete: there is {given}, but no {wanted}" if given else "the bias is not stated"
        example = " ".join(f"{device.voltage_name(pin, device.common)}=..." for pin in lacking)
        either = f" (or {device.names.quantity('i', device.input)})" if device.input in lacking else ""
        hint = f"write {example}{either} in a comment above the data, or pass it with --bias"
        raise InputError(cause, hint, points.block.place)


def _opposes(current: np.ndarray, voltage: np.ndarray) -> bool:
    """Whether the largest current flows against a clear voltage, which no device does at DC."""
    size = np.nan_to_num(np.abs(current)) * (np.abs(voltage) > _CLEAR_VOLTAGE)
    return bool(size.any() and (current * voltage)[size.argmax()] < 0)


def _signed(potentials: ByPin, currents: ByPin, device: PinRoles, log: Log) -> ByPin:
    """Tables often hold magnitudes, or the currents into the sources."""
    currents, unknown = dict(currents), np.full(len(potentials.get(device.output, [0])), np.nan)
    control, output, common = (potentials.get(pin, unknown) for pin in (device.input, device.output, device.common))
    across = output - common
    if not device.input:
        current = currents.get(device.output, unknown)
        if not (current < 0).any() and np.sum((across < 0) & (current > 0)) > 1:
            log.said.append("the currents are magnitudes, and get the voltage's sign")
            return currents | {device.output: current * np.where(across < 0, -1, 1)}
    if device.common not in potentials:  # the common pin's current is forced, and the output collects it
        across = output - control
    directions = {device.output: across, device.common: -across}
    flipped = [pin for pin, voltage in directions.items() if pin in currents and _opposes(currents[pin], voltage)]
    if device.input in currents:
        # Between the other two potentials, the input's current may truly flow either way.
        is_outside = (control - output) * (control - common) > -1e-6
        forward = np.where(np.isnan(control), across, control - common)
        has_witness = bool(currents.keys() & directions.keys())
        outside = np.where(is_outside, 2 * control - output - common, 0)
        voltage = np.where(is_outside, outside, forward) if flipped or not has_witness else outside
        is_largest_clear = abs(voltage[np.nan_to_num(np.abs(currents[device.input])).argmax()]) > _CLEAR_VOLTAGE
        if device.bipolar and is_largest_clear and _opposes(currents[device.input], voltage):
            flipped.append(device.input)
    if flipped:
        listed = " and ".join(f"I({pin})" for pin in flipped)
        log.said.append(f"{listed} reversed in sign, to flow into the pin as the voltages demand")
    return currents | {pin: -currents[pin] for pin in flipped}
