"""Gummel plots from any number of files, as one set of forward-biased magnitudes at known temperatures."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from modelgen.core.errors import InputError, suggest
from modelgen.core.files import PathLike
from modelgen.fitting.gummel import Gummel, read_gummel
from modelgen.formats.measurements.columns import TEMPERATURE, plain
from modelgen.formats.measurements.formats import MeasurementFile, read_file
from modelgen.formats.measurements.headings import GUMMEL_NAMES
from modelgen.formats.measurements.temperatures import Ambient, nominal_temperatures, settle
from modelgen.formats.measurements.wording import listed

_MOST_AMPERES = {"ib": 20.0, "ic": 200.0}
_MOST_BARE_AMPERES = 2.0  # with no unit written, more is likelier to be in mA
_GAINS = (0.05, 2e4)
_LIKE_TEMPERATURE = re.compile(r"^(?!.*(room|lab))(.*(?<![a-z])temp|t_?j\b|t\w* ?[(\[]°?[ck][)\]])")
_LIKE_VOLTAGE = re.compile(r"[vu]_?(ce|cb|bc|ec|c|e)(?![a-z])")
_POLARITY = {1: "NPN", -1: "PNP"}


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
    warnings: list[str]


def read_measurements(
    paths: Sequence[PathLike],
    temperatures: Mapping[str, float | str],
    unit: str | None = None,
    polarity: int | None = None,
) -> Measurements:
    """`temperatures` gives files a temperature by their path. `unit` is that of bare numbers: "C" or "K"."""
    names = [os.fspath(path) for path in paths]
    for name in temperatures.keys() - set(names):
        raise InputError(f"a temperature is given for {name}, which is not among the files", suggest(name, names))
    files = [read_file(name, GUMMEL_NAMES) for name in names]
    # What a sweep is comes first: nobody should look up the temperature of a file that cannot be fitted.
    plots = [read_gummel(block, polarity) for file in files for block in file.blocks]
    places = {
        plot.polarity: block.place for plot, block in zip(plots, (b for f in files for b in f.blocks), strict=True)
    }
    if len(places) > 1:
        raise InputError(f"{places[1]} is an NPN's, and {places[-1]} a PNP's", "fit each device by itself")
    if polarity == 1 and -1 in places:
        raise InputError("the data are a PNP's, and type is set to 1", "leave type out")
    ambients, notes, warnings = settle(files, temperatures, unit)
    start, read = 0, list[str]()
    for file in files:
        own = slice(start, start := start + len(file.blocks))
        read += _describe(file, plots[own], ambients[own])
        warnings += [*file.warnings, *_doubts(file, plots[own], polarity)]
    sign = polarity or plots[0].polarity
    reason = "as type is set" if polarity else f"as it conducts at {'positive' if sign > 0 else 'negative'} V_BE"
    vbe, vce, ib, ic, limited = (
        np.concatenate([getattr(plot, name) for plot in plots]) for name in ("vbe", "vce", "ib", "ic", "at_compliance")
    )
    sweep = np.repeat(np.arange(len(plots)), [len(plot.vbe) for plot in plots])
    kelvin = np.concatenate([ambient.values for ambient in ambients])
    notes = [*read, *notes, f"polarity: {_POLARITY[sign]}, {reason}"]
    return Measurements(kelvin, vbe, vce, {"b": ib, "c": ic}, limited, sweep, sign, notes, warnings)


def _describe(file: MeasurementFile, plots: list[Gummel], ambients: list[Ambient]) -> Iterator[str]:
    """What the file was taken to say."""
    kelvin = np.unique(nominal_temperatures(np.concatenate([ambient.values for ambient in ambients])))
    yield f"{file.path}: {listed(f'{t:g} K' for t in kelvin)}, from {listed(each.origin for each in ambients)}"
    units = [(name, unit) for block in file.blocks for name, unit in block.units.items() if name != TEMPERATURE]
    written = listed(f"{name} in {unit}" for name, unit in units if unit)
    bare = listed(f"{name} in {'V' if name[0] == 'v' else 'A'}" for name, unit in units if not unit)
    assumed = dict.fromkeys(text for plot in plots for text in plot.assumed)
    yield "  " + "; ".join(filter(None, [written, bare and f"{bare} (no unit is written)", *assumed]))
    if unused := listed(repr(heading[:40]) for block in file.blocks for heading in block.unused):
        yield f"  columns not used: {unused}"


def _doubts(file: MeasurementFile, plots: list[Gummel], polarity: int | None) -> Iterator[str]:
    """Signs of a wrong unit or polarity, or of a column that should have been used."""
    most = {
        name: max(np.nanmax(np.abs(getattr(plot, name)[plot.vbe > 0]), initial=0) for plot in plots)
        for name in ("ib", "ic")
    }
    remedy = "check the units, and write them as in Ic (mA)"
    bare = {name for block in file.blocks for name in most if not block.units.get(name)}
    absurd = [name for name in most if most[name] > (_MOST_BARE_AMPERES if name in bare else _MOST_AMPERES[name])]
    if absurd:
        yield f"{file.path}: {' and '.join(f'{name} reaches {most[name]:.3g} A' for name in absurd)}: {remedy}"
    elif most["ic"] < 1e-10:
        yield f"{file.path}: ic reaches only {most['ic']:.3g} A: {remedy}"
    elif most["ib"] and not _GAINS[0] < most["ic"] / most["ib"] < _GAINS[1]:
        yield f"{file.path}: the largest ic is {most['ic'] / most['ib']:.3g} times the largest ib: {remedy}"
    assumed = " ".join(text for plot in plots for text in plot.assumed)
    for heading in dict.fromkeys(h for block in file.blocks if TEMPERATURE not in block.values for h in block.unused):
        if _LIKE_TEMPERATURE.search(plain(heading)):
            yield f"{file.path}: the column {heading[:40]!r} is not used: if it is the device's, head it Temperature"
    for heading in dict.fromkeys(heading for block in file.blocks for heading in block.unused):
        if (like := _LIKE_VOLTAGE.match(plain(heading))) and ("V_E is" if like[1] == "e" else "V_CB is") in assumed:
            yield f"{file.path}: the column {heading[:40]!r} is not used: if it is a bias, head it as in Vce (V)"
    named = {word.upper() for each in file.remarks for word in re.findall(r"(?i)npn|pnp", each.text)}
    if not polarity and named == {"PNP"} and plots[0].polarity > 0:
        yield f"{file.path}: it mentions a PNP, but is fitted as an NPN: if it holds magnitudes, add --set type=-1"
