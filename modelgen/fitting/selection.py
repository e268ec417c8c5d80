"""Takes out of the measurements what a modeller drops, and what lies outside the ranges that they give."""

import math
import os
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from itertools import permutations

import numpy as np

from modelgen.core.curve import S_MATRIX, TRANSIT_FREQUENCY, Curve, DataSet, Pinout, Reading
from modelgen.core.errors import InputError, clipped, suggest
from modelgen.core.spans import parse_span
from modelgen.core.units import parse_value

_FREQUENCY = ("f", "freq", "frequency")
_ROUNDING = 1e-6  # of an end: a bias that was written with six digits still lies on it
_FORM = "write it as [FILE=]TERM,TERM, where a term is a reading such as ib, or a range such as vbe=0.6:0.9 or f=:20G"

Limits = tuple[float, float]
Bias = Callable[[Curve], np.ndarray]
Marks = dict[Reading, np.ndarray]  # for each bias, and for S each frequency


@dataclass(frozen=True)
class Selection:
    """One `--drop`, which takes out what lies inside its limits, or one `--range`, which takes out the rest."""

    option: str
    text: str
    files: Sequence[str]
    readings: Sequence[Reading]  # none stands for all
    biases: Sequence[tuple[Bias, Limits]]
    band: Limits | None  # Hz

    def __str__(self) -> str:
        return f"{self.option} {clipped(self.text)}"

    def inside(self, curve: Curve) -> Marks:
        """For the readings that it speaks of. It says nothing of a curve on which one of its biases is not known."""
        biases = [(bias(curve), limits) for bias, limits in self.biases]
        if curve.file not in self.files or any(np.isnan(values).all() for values, _ in biases):
            return {}
        rows = np.all([np.ones(len(curve), dtype=bool), *(_within(*each) for each in biases)], axis=0)
        marks = {reading: rows for reading in curve.measured if not self.band}
        band = self.band or (-math.inf, math.inf)
        marks[S_MATRIX] = rows[:, None] & _within(curve.frequencies, band)
        marks[TRANSIT_FREQUENCY] = rows & _within(np.array(curve.ft_frequency), band)
        return {each: marks[each] for each in self.readings or marks if each in marks and each in curve.measured}


def _within(values: np.ndarray, limits: Limits) -> np.ndarray:
    low, high = limits
    return (values >= low - _ROUNDING * abs(low)) & (values <= high + _ROUNDING * abs(high))


def read_selections(drop: Sequence[str], ranges: Sequence[str], data: DataSet, pinout: Pinout) -> list[Selection]:
    files = list(dict.fromkeys(curve.file for curve in data.curves))
    found = []
    for option, texts in (("--drop", drop), ("--range", ranges)):
        for text in dict.fromkeys(texts):
            try:
                found.append(_selection(option, text, files, pinout))
            except InputError as error:
                raise InputError(f"{option} {clipped(text)}: {error.cause}", error.hint) from None
    return found


def _selection(option: str, text: str, files: list[str], pinout: Pinout) -> Selection:
    named, terms = _split_off_files(text, files)
    known_readings, known_biases = _readings(pinout), _biases(pinout)
    readings, biases, band = [], [], None
    for term in re.split(r",(?![^(]*\))", terms):
        written, equals, value = term.partition("=")
        name = re.sub(r"[\s(),_]", "", written).lower()
        if not equals and name in known_readings:
            readings.append(known_readings[name])
        elif equals and name in _FREQUENCY and not band:
            band = _limits(value, "Hz")
        elif equals and name in known_biases:
            biases.append((known_biases[name], _limits(value, "V" if name[0] == "v" else "A")))
        else:
            known = [*known_biases, *map(os.path.basename, files)] if equals else list(known_readings)
            cause = f"{clipped(written.strip())!r} is no {'file, bias or single frequency' if equals else 'reading'}"
            raise InputError(f"{cause} of this fit", suggest(written, known, _FORM))
    if option == "--range" and not (biases or band):
        raise InputError("it gives no range", _FORM)
    return Selection(option, text, named, readings, biases, band)


def _split_off_files(text: str, files: list[str]) -> tuple[list[str], str]:
    """A file goes by its path, its name or a pattern, any of which may itself hold a `=`."""
    for end in reversed([n for n, letter in enumerate(text) if letter == "="]):
        word = text[:end]
        named = [file for file in files if os.path.abspath(file) == os.path.abspath(word)]
        named = named or [file for file in files if os.path.basename(file) == word]
        if "=" not in word:
            named = named or [f for f in files if fnmatchcase(f, word) or fnmatchcase(os.path.basename(f), word)]
        if named:
            return named, text[end + 1 :]
    return files, text


def _limits(text: str, unit: str) -> Limits:
    return parse_span(text, unit) if ":" in text else (parse_value(text, unit),) * 2


def _readings(pinout: Pinout) -> dict[str, Reading]:
    found = {"s": S_MATRIX, "ft": TRANSIT_FREQUENCY}
    for suffix, pin in _suffixes(pinout).items():
        found[f"i{suffix}"], found[f"v{suffix}"] = Reading("current", pin), Reading("voltage", pin)
        found[f"c{suffix}"] = Reading("capacitance", pin)
    return found


def _biases(pinout: Pinout) -> dict[str, Bias]:
    suffixes = _suffixes(pinout)
    found: dict[str, Bias] = {
        f"v{first}{second}": partial(_across, suffixes[first], suffixes[second])
        for first, second in permutations(filter(None, suffixes), 2)
    }
    for suffix, pin in suffixes.items():
        found[f"v{suffix}"], found[f"i{suffix}"] = partial(Curve.voltage, pin=pin), partial(Curve.current, pin=pin)
    if "" in suffixes and pinout.common:
        found["v"] = partial(_across, pinout.output, pinout.common)
    return found


def _suffixes(pinout: Pinout) -> dict[str, str]:
    """A device that is no transistor has plain `v`, `i` and `c` too."""
    return {pin.lower().replace("_", ""): pin for pin in pinout.pins} | ({} if pinout.input else {"": pinout.output})


def _across(plus: str, minus: str, curve: Curve) -> np.ndarray:
    return np.round(curve.voltage(plus) - curve.voltage(minus), 12)


def select(data: DataSet, selections: Sequence[Selection]) -> tuple[DataSet, list[str]]:
    """What remains, and a line for what each selection took. Each is judged on the whole data, so order is nothing."""
    if not selections:
        return data, []
    kept = [{reading: _known(values) for reading, values in curve.measured.items()} for curve in data.curves]
    account = []
    for selection in selections:
        matched, taken = 0, dict[str, Counter[Reading]]()
        for curve, own in zip(data.curves, kept, strict=True):
            for reading, inside in selection.inside(curve).items():
                known = _known(curve.measured[reading])
                out = known & (inside if selection.option == "--drop" else ~inside)
                matched += int((known & inside).sum())
                own[reading] &= ~out
                if out.any():
                    taken.setdefault(curve.file, Counter())[reading] += int(out.sum())
        if not matched:
            own_curves = [curve for curve in data.curves if curve.file in selection.files]
            read = ", ".join(dict.fromkeys(str(reading) for curve in own_curves for reading in curve.measured))
            hint = f"the readings are {read}; biases have the device's own signs, so a PNP's vbe is negative"
            raise InputError(f"{selection} matches no measured point", hint)
        account.append(f"{selection} left out {_counted(taken)}")
    curves = [_remainder(curve, own) for curve, own in zip(data.curves, kept, strict=True) if _any(own)]
    if not curves:
        raise InputError("--drop and --range leave no point to fit", "a point must lie in every range; widen them")
    return replace(data, curves=curves, notes=[*data.notes, *account]), account


def _known(values: np.ndarray) -> np.ndarray:
    return np.isfinite(values).any(axis=(2, 3)) if values.ndim > 1 else np.isfinite(values)


def _any(marks: Marks) -> bool:
    return any(each.any() for each in marks.values())


def _counted(taken: Mapping[str, Counter[Reading]]) -> str:
    parts = [
        f"{', '.join(f'{count} of {reading}' for reading, count in counts.items())} in {os.path.basename(file)}"
        for file, counts in taken.items()
    ]
    return f"these points: {'; '.join(parts)}" if parts else "nothing"


def _remainder(curve: Curve, kept: Marks) -> Curve:
    """Biases, frequencies and readings with nothing left go altogether, so that they cost no time."""
    kept = {reading: marks for reading, marks in kept.items() if marks.any()}
    rows = np.any([marks.reshape(len(curve), -1).any(axis=1) for marks in kept.values()], axis=0)
    measured = {
        reading: np.where(marks[..., None, None] if reading == S_MATRIX else marks, curve.measured[reading], np.nan)[
            rows
        ]
        for reading, marks in kept.items()
    }
    if S_MATRIX in curve.measured:
        columns = (curve.frequencies == curve.ft_frequency) & (TRANSIT_FREQUENCY in kept)
        if S_MATRIX in kept:
            columns |= kept[S_MATRIX].any(axis=0)
            measured[S_MATRIX] = measured[S_MATRIX][:, columns]
        spot = curve.ft_frequency if TRANSIT_FREQUENCY in kept else 0.0
        curve = replace(curve, frequencies=curve.frequencies[columns], ft_frequency=spot)
    forced = {reading: values[rows] for reading, values in curve.forced.items()}
    warming, logged = (None if each is None else each[rows] for each in (curve.warming, curve.logged_ambient))
    return replace(curve, forced=forced, measured=measured, warming=warming, logged_ambient=logged)
