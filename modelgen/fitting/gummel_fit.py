"""From measurement files to an hbt_gummel card."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from modelgen.core.card import Card, Entry, Value
from modelgen.core.errors import InputError
from modelgen.core.files import PathLike, one_line, refuse_overwrite, write_file
from modelgen.core.ir.expr import const
from modelgen.core.signature import SIGNATURE, is_generated
from modelgen.core.version import __version__
from modelgen.fitting.direct import MIN_POINTS, Samples, extract
from modelgen.fitting.gummel_screening import AVALANCHE, Screened, screen
from modelgen.fitting.law import Domain, Law, Points
from modelgen.fitting.measurements import Measurements, read_measurements
from modelgen.fitting.refine import refine as refine_law
from modelgen.formats.toml_card import format_card
from modelgen.frontends.symbolic.thermal_node import CONDUCTIVITY_REFERENCE
from modelgen.models.catalog import load

SETTABLE = ("rth", "cth", "alpha_th", "type")
POOR_FIT = 0.1
# With one temperature, δ is taken as a band gap over t0: silicon's, or GaAs's if the device turns on late.
_SILICON_GAP, _WIDE_GAP, _WIDE_GAP_VBE = 1.25, 1.65, 0.95


@dataclass(frozen=True)
class FitError:
    """Relative errors of one current, "ib" or "ic", at one temperature in K or, if that is None, at all."""

    current: str
    temperature: float | None
    points: int
    mean: float
    worst: float
    direct_mean: float
    direct_worst: float


@dataclass(frozen=True)
class FitResult:
    card: Card
    errors: list[FitError]
    notes: list[str]
    warnings: list[str]
    samples: dict[str, Samples]
    laws: dict[str, Law]

    def save(self, path: PathLike, force: bool = False) -> None:
        refuse_overwrite(path, is_generated, self.card.inputs, force)
        write_file(path, f"# {SIGNATURE} {__version__}. The next fit replaces this file.\n{format_card(self.card)}")


def fit(
    files: Sequence[PathLike] | PathLike,
    *,
    temperatures: Mapping[PathLike, float | str] | float | str | None = None,
    temperature_unit: str | None = None,
    min_current: float | None = None,
    set: Mapping[str, Value] | None = None,
    refine: bool = True,
) -> FitResult:
    """Fit hbt_gummel to Gummel plots. `temperatures` is one for all files, or one for each by its path."""
    paths = [os.fspath(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    known = load("hbt_gummel", set=set)
    for name in known.entries.keys() - {*SETTABLE}:
        raise InputError(f"{name} cannot be set for a fit", f"only {', '.join(SETTABLE)} can; change others afterwards")
    if not paths or temperature_unit not in (None, "C", "K") or (min_current is not None and min_current < 0):
        raise InputError("a fit needs files, a temperature unit of C or K, and a minimum current of at least 0")
    if isinstance(temperatures, Mapping):
        stated = {os.fspath(file): value for file, value in temperatures.items()}
    else:
        stated = {} if temperatures is None else dict.fromkeys(paths, temperatures)
    polarity = int(known.values["type"]) if "type" in known.entries else None
    data = read_measurements(paths, stated, temperature_unit, polarity)
    screened, kelvin = screen(data, min_current), _junction_temperatures(data, known)
    notes = data.notes + [
        f"I_{name.upper()}: {usable.sum()} of {len(usable)} points used"
        + "".join(f"; {count} {reason}" for reason, count in screened.dropped[name].items())
        for name, usable in screened.usable.items()
    ]
    samples = {
        n: Samples(data.vbe, data.currents[n], kelvin, screened.group)[usable] for n, usable in screened.usable.items()
    }
    domain, count = _domain(samples, notes[-2:] + data.warnings)
    reference = samples["c"][samples["c"].group == domain.t0]
    turn_on = reference.vbe[np.abs(np.log(reference.current / 1e-6)).argmin()]
    assumed_shift = (_WIDE_GAP if turn_on > _WIDE_GAP_VBE else _SILICON_GAP) / domain.t0
    direct = {name: extract(each, domain, name, assumed_shift) for name, each in samples.items()}
    laws = {n: refine_law(law, samples[n], n == "b", count > 1) for n, law in direct.items()} if refine else direct
    errors = [row for name in samples for row in _errors(name, samples[name], laws[name], direct[name])]

    warnings = data.warnings + _misfits(errors, data, screened)
    if count == 1:
        warnings.append("with data at one temperature, the card's temperature behaviour is assumed, not measured")
    card = _card(known, laws, data.polarity, count == 1, paths, errors, refine)
    return FitResult(card, errors, notes, warnings, samples, laws)


def _misfits(errors: list[FitError], data: Measurements, screened: Screened) -> list[str]:
    """Each temperature is judged by itself, since many good points at one would hide a few bad ones at another."""
    warnings = []
    for kelvin in np.unique(screened.group):
        own, here = [e for e in errors if e.temperature == kelvin], screened.group == kelvin
        if absent := sorted({"ib", "ic"} - {e.current for e in own}):
            warnings.append(f"at {kelvin:g} K no point of {' or '.join(absent)} is usable, so the fit ignores it")
        if poor := " and ".join(f"of {e.current} is {e.mean:.0%}" for e in own if not e.mean <= POOR_FIT):
            remedy = "look at --plot, and try --min-current" + (" or fewer temperatures" if not here.all() else "")
            if len(np.unique(data.vbe[here].round(4))) < 0.6 * here.sum():
                remedy = "it has several sweeps, so check that they share one device, temperature and V_CB"
            warnings.append(f"at {kelvin:g} K the mean error {poor}: {remedy}")
    if AVALANCHE in screened.dropped["b"]:
        warnings.append("avalanche reverses I_B, and also lowers the points that remain: fit a sweep at a lower V_CB")
    return warnings


def _junction_temperatures(data: Measurements, known: Card) -> np.ndarray:
    """Each point's own heating, by Kirchhoff's transformation of its measured power."""
    base, collector = (np.maximum(np.nan_to_num(data.currents[name]), 0) for name in "bc")
    rise = (
        known.values["rth"]
        * np.nan_to_num(np.maximum(base * data.vbe + collector * data.vce, 0))
        / CONDUCTIVITY_REFERENCE
    )
    exponent, start = (1 - known.values["alpha_th"]) or 1e-9, data.ambient / CONDUCTIVITY_REFERENCE
    with np.errstate(all="ignore"):
        return np.nan_to_num(data.ambient * np.exp(np.log1p(exponent * rise / start**exponent) / exponent), nan=np.inf)


def _domain(samples: dict[str, Samples], notes: list[str]) -> tuple[Domain, int]:
    def well_measured(each: Samples) -> set[float]:
        return {float(t) for t in np.unique(each.group) if len(np.unique(each.vbe[each.group == t])) >= MIN_POINTS}

    groups = sorted(well_measured(samples["b"]) & well_measured(samples["c"]))
    if not groups:
        cause = f"fewer than {MIN_POINTS} usable points remain at every temperature ({'. '.join(notes)})"
        raise InputError(cause, "check the columns and their units, or lower --min-current")
    vbe, kelvin = (np.concatenate([getattr(each, name) for each in samples.values()]) for name in ("vbe", "kelvin"))
    node = load("hbt_gummel").device.thermal
    if node and kelvin.max() > node.high:
        raise InputError(
            f"the junction would reach {kelvin.max():.0f} K, beyond the model's {node.high:g} K",
            "check rth and the units",
        )
    t0, count = min(groups, key=lambda t: abs(t - 300)), len(groups)
    span = (float(vbe.min()), float(vbe.max())), (float(kelvin.min()), float(kelvin.max()))
    return Domain(*span, t0, min(4, count - 1), min(2, max(count - 2, 0))), count


def _errors(name: str, samples: Samples, law: Law, direct: Law) -> list[FitError]:
    at = Points(law.domain, samples.vbe, samples.kelvin)
    final, first = (np.abs(each.current(at) / samples.current - 1) for each in (law, direct))
    parts = {float(t): samples.group == t for t in np.unique(samples.group)} | {None: samples.group > 0}
    return [
        FitError(
            f"i{name}",
            t,
            int(part.sum()),
            *(float(stat(e[part])) for e in (final, first) for stat in (np.mean, np.max)),
        )
        for t, part in parts.items()
    ]


def _card(
    known: Card,
    laws: dict[str, Law],
    polarity: int,
    one_temperature: bool,
    paths: list[str],
    errors: list[FitError],
    refined: bool,
) -> Card:
    values = {"type": polarity, "ibscr0": 0.0} | laws["b"].domain.parameters()
    values |= laws["b"].parameters("b") | laws["c"].parameters("c")
    entries = {
        n: Entry(const(v), "assumed" if one_temperature and n[0] == "d" else "fitted") for n, v in values.items()
    }
    entries |= {
        name: replace(entry, source="assumed", note="given for the fit") for name, entry in known.entries.items()
    }
    record = {
        "rth": known.values["rth"],
        "files": [one_line(Path(path).name) for path in paths],
        "method": "direct extraction, then least squares" if refined else "direct extraction",
        "temperatures": sorted({e.temperature for e in errors if e.temperature}),
    } | {
        f"{e.current}_{stat}_error": round(getattr(e, stat), 5)
        for e in errors
        if e.temperature is None
        for stat in ("mean", "worst")
    }
    ordered = {name: entries[name] for name in known.parameters if name in entries}
    description = one_line(f"Fitted to {', '.join(Path(path).name for path in paths)}")
    return Card(known.device, "", ordered, description, tuple(map(Path, paths)), fit=record)
