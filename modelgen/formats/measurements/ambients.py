"""Settles each sweep's temperature from its column, its file's text and name, and the options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.errors import InputError
from modelgen.core.units import parse_value
from modelgen.formats.measurements.block import MeasuredBlock
from modelgen.formats.measurements.columns import TEMPERATURE
from modelgen.formats.measurements.formats import MeasurementFile
from modelgen.formats.measurements.remarks import Stated

CELSIUS_BELOW, KELVIN_FROM = 200, 250
SAME_TEMPERATURE = 1.0  # K
_SET_POINT_ERROR = 5.0  # K, between a title and a column of readings
_OPTION = "--temperature"


@dataclass(frozen=True)
class Ambient:
    """One block's temperatures, and where they came from."""

    values: np.ndarray
    unit: str
    origin: str


def _kelvin(values: np.ndarray | float, unit: str | None) -> np.ndarray:
    return np.asarray((values - 32) / 1.8 if unit == "F" else values) + (0 if unit == "K" else ZERO_CELSIUS)


def _agrees(stated: Stated, kelvin: np.ndarray, within: float = SAME_TEMPERATURE) -> bool:
    """A bare number may be in either unit."""
    return any(np.abs(_kelvin(stated.value, unit) - kelvin).min() <= within for unit in stated.unit or "CK")


def _same(one: Stated, other: Stated) -> bool:
    return any(_agrees(one, _kelvin(other.value, unit)) for unit in other.unit or "CK")


def _binding(block: MeasuredBlock) -> list[Stated]:
    return [each for each in block.stated if each.is_binding]


def settle(
    files: Sequence[MeasurementFile], options: Mapping[str, float | str], unit: str | None
) -> tuple[list[Ambient], list[str], list[str]]:
    """Each block's temperatures in K, then notes and warnings. `unit` is that of bare numbers."""
    blocks = [(file, block) for file in files for block in file.blocks]
    for file in files:
        if file.path in options:
            _refuse_merging(file)
    chosen = [_choose(file, block, options.get(file.path), unit) for file, block in blocks]
    notes, warnings = [], []
    bare = np.unique(np.concatenate([np.zeros(0), *(each.values for each in chosen if not each.unit)]))
    if unit and not bare.size and all(each.unit != unit for each in chosen if each.origin != _OPTION):
        if any(each.origin != _OPTION for each in chosen):
            warnings.append(f"--temperature-unit {unit} changes nothing: every temperature has its own unit")
    elif bare.size and not unit:
        shown = ", ".join(f"{value:g}" for value in (bare if bare.size < 9 else bare[[0, bare.size // 2, -1]]))
        if not (bare.max() < CELSIUS_BELOW or bare.min() >= KELVIN_FROM):
            place = next(block.place for (_, block), each in zip(blocks, chosen, strict=True) if not each.unit)
            cause = f"the temperatures {shown} have no unit, and could be in C or in K"
            raise InputError(cause, "pass --temperature-unit C or K, or write the unit in the file", place)
        unit = "C" if bare.max() < CELSIUS_BELOW else "K"
        notes.append(f"the temperatures {shown} have no unit, and are read as {unit}")
    settled = [replace(each, values=_kelvin(each.values, each.unit or unit), unit="K") for each in chosen]
    for (file, block), ambient in zip(blocks, settled, strict=True):
        kelvin = ambient.values
        if not (kelvin.min() > 0 and kelvin.max() < 1500):
            cause = f"temperatures of {kelvin.min():g} to {kelvin.max():g} K are not plausible"
            raise InputError(cause, "check their unit", block.place)
        for other in (each for each in _binding(block) if not _agrees(each, kelvin, _SET_POINT_ERROR)):
            if TEMPERATURE in block.values:
                cause = f"{other.remark} disagrees with the column of temperatures, which starts at {kelvin[0]:g} K"
                raise InputError(cause, "remove the wrong one", other.remark.place)
        for other in (each for each in _binding(block) if ambient.origin == _OPTION and not _agrees(each, kelvin)):
            warnings.append(f"{other.remark.place}: {_OPTION} gives {kelvin[0]:g} K, and overrides {other.remark}")
        if block is file.blocks[0] and len(file.named) == 1 and not file.named[0].in_list:
            own = np.concatenate([a.values for (f, _), a in zip(blocks, settled, strict=True) if f is file])
            signs = (1, -1) if "-" in Path(file.path).stem else (1,)
            if not any(
                _agrees(replace(file.named[0], value=s * file.named[0].value), own, _SET_POINT_ERROR) for s in signs
            ):
                warnings.append(f"{file.path}: its name suggests another temperature than the {own[0]:g} K used")
        for other in (
            each for each in block.stated if not each.is_binding and not each.in_list and not _agrees(each, kelvin)
        ):
            notes.append(f"{other.remark.place}: {other.remark} is not taken as the device's temperature")
    return settled, list(dict.fromkeys(notes)), list(dict.fromkeys(warnings))


def _refuse_merging(file: MeasurementFile) -> None:
    """One option cannot stand for a file's several temperatures."""
    for block in file.blocks:
        if TEMPERATURE in block.values:
            cause = "the file has a column of temperatures, and an option gives another"
            raise InputError(cause, "leave out the option", block.place)
    stated = [found for block in file.blocks if (found := _binding(block))]
    for found in stated[1:]:
        if len(found) != len(stated[0]) or not all(map(_same, found, stated[0])):
            cause = f"{_OPTION} would merge the sweeps at {stated[0][-1].remark} and at {found[-1].remark}"
            raise InputError(cause, "leave out the option, and give each sweep one temperature", file.path)


def _choose(file: MeasurementFile, block: MeasuredBlock, option: float | str | None, unit: str | None) -> Ambient:
    def unit_of(values: np.ndarray, written: str | None) -> str:
        """A bare 77 is in K if the file says 77 K elsewhere."""
        twins = (each.unit for each in (*block.stated, *file.named) if each.unit and (values == each.value).any())
        return written or ("" if unit else next(twins, ""))

    count = len(block)
    if TEMPERATURE in block.values:
        values = block.values[TEMPERATURE]
        if np.isnan(values[0]):
            raise InputError("the column of temperatures starts empty", "give them from the first row", block.place)
        # A spreadsheet often states each temperature once, on its first row.
        values = values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(count)))]
        return Ambient(values, unit_of(values, block.units[TEMPERATURE]), "its column")
    if option is not None:
        values = np.full(count, parse_value(str(option), "K"))
        has_unit = isinstance(option, str) and option.strip()[-1:].isalpha()
        return Ambient(values, unit_of(values, "K" if has_unit else ""), _OPTION)
    # The room's temperature is the device's only if nothing suggests another.
    stated = _binding(block) or (block.stated if all(s.of_room for s in block.stated) and not file.named else [])
    hint = f"pass it, as in {_OPTION} 27C"
    if not stated:
        if len(file.blocks) > 1 and any(other.stated for other in file.blocks):
            hint = "write it above each sweep, as in T = 27 C"
        elif len(file.blocks) > 1:
            hint += f" if all {len(file.blocks)} sweeps share it; or write it above each, as in T = 27 C"
        others = [*block.stated, *file.named]
        seen = [f"{others[0].remark} is not taken for it"] if others else []
        if block.clock:
            seen.append(f"nor is the column {block.clock} (it rises like a time)")
        raise InputError("; ".join(["the temperature of this measurement is not stated", *seen]), hint, block.place)
    for each in stated:
        if each.unit is None:
            cause = f"cannot read the sign or unit of the temperature in {each.remark}"
            raise InputError(cause, f"write it in C or K, or {hint}", each.remark.place)
    best = max(stated, key=lambda each: bool(each.unit))
    if rival := next((each for each in stated if not _same(each, best)), None):
        cause = f"two temperatures are stated: {best.value:g} in {best.remark}, and {rival.value:g} in {rival.remark}"
        raise InputError(cause, f"keep the device's, or {hint}", rival.remark.place)
    values = np.full(count, best.value)
    return Ambient(values, unit_of(values, best.unit), str(best.remark))


def nominal_temperatures(ambient: np.ndarray) -> np.ndarray:
    distinct, index = np.unique(ambient, return_inverse=True)
    cluster = np.r_[0, np.cumsum(np.diff(distinct) > SAME_TEMPERATURE)][index]
    return np.round(np.bincount(cluster, ambient) / np.bincount(cluster), 6)[cluster]
