"""Gummel plots from any number of files, as one set of forward-biased magnitudes at known temperatures."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from modelgen.constants import ZERO_CELSIUS
from modelgen.errors import InputError
from modelgen.fitting.block import Block
from modelgen.fitting.columns import TEMPERATURE, temperature_unit
from modelgen.fitting.formats import read_blocks
from modelgen.text.files import PathLike
from modelgen.text.units import parse_value

CELSIUS_BELOW, KELVIN_FROM = 200, 250
_NEEDED = "a Gummel plot needs vbe (or vb and ve), ib and ic"


@dataclass(frozen=True)
class Measurements:
    """One entry for each point. `sweep` numbers the blocks that they came from."""

    ambient: np.ndarray
    vbe: np.ndarray
    vce: np.ndarray
    currents: dict[str, np.ndarray]  # "b" and "c"
    at_compliance: np.ndarray
    sweep: np.ndarray
    polarity: int
    notes: list[str]


def read_measurements(
    files: Sequence[PathLike], temperatures: Mapping[str, float | str], unit: str | None = None
) -> Measurements:
    """`temperatures` gives files a temperature by their path. `unit` is that of bare numbers: "C" or "K"."""
    blocks = [(os.fspath(file), block) for file in files for block in read_blocks(os.fspath(file))]
    ambients, notes = _to_kelvin(
        [_temperatures(block, temperatures.get(file)) for file, block in blocks], [b for _, b in blocks], unit
    )
    parts = [_electrical(block) for _, block in blocks]
    polarities = {part.pop("polarity")[0] for part in parts}
    if len(polarities) > 1:
        raise InputError("the files mix NPN and PNP measurements", "fit each device by itself")
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    sweep = np.repeat(np.arange(len(parts)), [len(ambient) for ambient in ambients])
    currents = {"b": joined["ib"], "c": joined["ic"]}
    limited = joined["limited"].astype(bool)
    return Measurements(
        np.concatenate(ambients), joined["vbe"], joined["vce"], currents, limited, sweep, int(polarities.pop()), notes
    )


def _temperatures(block: Block, option: float | str | None) -> tuple[np.ndarray, str]:
    count = len(next(iter(block.values.values())))
    column = next((column for column in block.columns.values() if column.quantity == TEMPERATURE), None)
    if column and option is not None:
        raise InputError(
            "the file has a column of temperatures, and an option gives another", "leave out the option", block.place
        )
    if column:
        values, unit = np.array(block.values[TEMPERATURE]), temperature_unit(column.unit)
        if unit is None or np.isnan(values[0]):
            raise InputError(
                f"cannot read the temperatures under {column.heading!r}",
                "give them in C or K, from the first row",
                block.place,
            )
        # A spreadsheet often states each temperature once, on its first row.
        return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(count)))], unit
    if option is not None:
        has_unit = isinstance(option, str) and option.strip()[-1:].isalpha()
        return np.full(count, parse_value(str(option), "K")), "K" if has_unit else ""
    if block.temperature is None:
        raise InputError(
            "the temperature of this measurement is not stated", "pass it, as in --temperature 27C", block.place
        )
    return np.full(count, block.temperature[0]), block.temperature[1].upper()


def _to_kelvin(
    stated: list[tuple[np.ndarray, str]], blocks: list[Block], unit: str | None
) -> tuple[list[np.ndarray], list[str]]:
    bare = np.unique(np.concatenate([np.zeros(0), *(values for values, written in stated if not written)]))
    notes = []
    if bare.size and not unit:
        shown = ", ".join(f"{value:g}" for value in (bare if bare.size < 9 else bare[[0, bare.size // 2, -1]]))
        if not (bare.max() < CELSIUS_BELOW or bare.min() >= KELVIN_FROM):
            place = next(block.place for block, (_, written) in zip(blocks, stated, strict=True) if not written)
            cause = f"the temperatures {shown} have no unit, and could be in C or in K"
            raise InputError(cause, "pass --temperature-unit C or K, or write the unit in the file", place)
        unit = "C" if bare.max() < CELSIUS_BELOW else "K"
        notes.append(f"the temperatures {shown} have no unit, and are read as {unit}")
    kelvin = [values + (ZERO_CELSIUS if (written or unit) == "C" else 0) for values, written in stated]
    for block, values in zip(blocks, kelvin, strict=True):
        if not (values.min() > 0 and values.max() < 1500):
            raise InputError(
                f"temperatures of {values.min():g} to {values.max():g} K are not plausible",
                "check their unit",
                block.place,
            )
    return kelvin, notes


def _electrical(block: Block) -> dict[str, np.ndarray]:
    try:
        found = {
            c.quantity: np.array(block.values[c.quantity]) * c.scale
            for c in block.columns.values()
            if c.quantity != TEMPERATURE
        }
    except InputError as error:
        raise error.at(block.place) from None
    zero = np.zeros(len(next(iter(block.values.values()))))
    found = {name: value + zero for name, value in block.constants.items()} | found
    found |= {f"v{name[2]}{name[1]}": -found[name] for name in ("veb", "vec", "vbc") if name in found}
    if "vbe" not in found and ("vb" in found or "ve" in found):
        found["vbe"] = found.get("vb", zero) - found.get("ve", zero)
    if "vce" not in found and ("vc" in found or {"vcb", "vbe"} <= found.keys()):
        found["vce"] = found["vc"] - found.get("ve", zero) if "vc" in found else found["vcb"] + found["vbe"]
    for missing, other in (("ic", "ib"), ("ib", "ic")):
        if missing not in found and {"ie", other} <= found.keys():
            top = np.nan_to_num(np.abs(found["ie"])).argmax()
            found[missing] = np.sign(found["ie"][top] * found[other][top]) * found["ie"] - found[other]
    headings = ", ".join(block.headings[:12])
    if "vce" in found and "ic" in found and _is_swept(found["vce"], found.get("vbe", zero), found.get("ib", zero)):
        raise InputError(
            f"these are output curves: V_CE is swept, in the columns {headings}",
            f"{_NEEDED}, with vbe swept",
            block.place,
        )
    if missing_names := [name for name in ("vbe", "ib", "ic") if name not in found]:
        raise InputError(f"there is no column for {' or '.join(missing_names)}; found {headings}", _NEEDED, block.place)
    vbe, strongest = found["vbe"], np.nan_to_num(np.abs(found["ic"]) + 0 * found["vbe"]).argmax()
    if np.nan_to_num(np.abs(vbe[strongest])) > 20:
        raise InputError(
            f"a V_BE of {vbe[strongest]:g} V is not plausible", "if it is in mV, write Vbe (mV)", block.place
        )
    polarity = -1 if vbe[strongest] < 0 else 1
    limited = np.any(
        [zero, *(np.abs(found[n]) >= 0.995 * top for n, top in block.compliance.items() if n in found and top)], axis=0
    )
    currents = {name: found[name] * (-1 if found[name][strongest] < 0 else 1) for name in ("ib", "ic")}
    vce = polarity * found.get("vce", vbe)
    return currents | {"vbe": polarity * vbe, "vce": vce, "limited": limited, "polarity": np.array([polarity])}


def _is_swept(vce: np.ndarray, vbe: np.ndarray, ib: np.ndarray) -> bool:
    """Whether V_CE moves much more than V_BE from row to row, while the base's drive takes only a few levels."""
    steps = [np.median(np.abs(np.nan_to_num(np.diff(values)))) if len(values) > 1 else 0 for values in (vce, vbe)]
    return bool(
        steps[0] > 3 * steps[1] and min(len(np.unique(vbe)), len(np.unique(ib))) <= len(np.unique(vce.round(3)))
    )
