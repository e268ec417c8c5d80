"""`fit_foster`: the Foster network of the fewest terms that follows a data sheet's thermal impedance."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from modelgen.core.card import Card, Value
from modelgen.core.errors import InputError
from modelgen.core.files import PathLike, one_line, refuse_overwrite, write_file
from modelgen.core.signature import SIGNATURE, is_generated
from modelgen.core.units import engineering, parse_value
from modelgen.core.version import __version__
from modelgen.fitting.model_fit import POOR_HEADER
from modelgen.formats.measurements.foster_table import FosterTable, read_foster_table
from modelgen.formats.measurements.impedance_file import ImpedanceCurve, read_impedance
from modelgen.models.structure_file import STRUCTURE_FORMAT
from modelgen.models.thermal_networks import foster

TOLERANCE, MOST_TERMS = 0.02, 16
_NEAR = 0.05  # how far a level read off a plot may lie from its true value
_MOST_FITTED = 400  # points; more are thinned for the search, and all are then judged
Terms = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class FosterFit:
    """`r` in K/W and `tau` in s. `seconds` and `impedance` are the points, and `worst` the largest relative error.

    A `poor` network misses its points, or has a guess for its thermal resistance.
    """

    r: list[float]
    tau: list[float]
    seconds: np.ndarray
    impedance: np.ndarray
    worst: float
    notes: list[str]
    warnings: list[str]
    file: Path
    poor: bool = False

    @property
    def network(self) -> Card:
        return Card(foster(self.r, self.tau), inputs=(self.file,))

    def at(self, seconds: np.ndarray) -> np.ndarray:
        """The rise in K, this long after a step of 1 W."""
        return _response(np.asarray(seconds, float), (np.array(self.r), np.array(self.tau)))

    def save(self, path: PathLike, force: bool = False) -> None:
        refuse_overwrite(path, is_generated, [self.file], force)
        lines = [
            f"# {SIGNATURE} {__version__}. The next fit replaces this file.",
            *([POOR_HEADER] if self.poor else []),
            f"# Fitted to {one_line(self.file.name)}, within {100 * self.worst:.2f} %. r is in K/W, and tau in s.",
            *(f"# Warning: {one_line(warning, 400)}" for warning in self.warnings),
            f'format = {STRUCTURE_FORMAT}\nstructure = "foster"\nr = {self.r}\ntau = {self.tau}\n',
        ]
        write_file(path, "\n".join(lines))


def fit_foster(file: PathLike, *, rth: Value | None = None) -> FosterFit:
    """Fit a Foster network to a single-pulse Z_th curve, within 2 %. A table of R and tau is the network itself.

    Args:
        file: The curve or the table.
        rth: The curve's final value in K/W, which a normalised curve needs.

    Returns:
        `r` in K/W, `tau` in s, the `worst` error, `poor`, `warnings`, the card `network`, and `save(path)`.

    Raises:
        InputError: If the file holds no such curve.

    Example:
        print(mg.fit_foster("examples/zth.csv", rth=1.5).tau)
    """
    path = os.fspath(file)
    final = None if rth is None else parse_value(str(rth), "K/W")
    if final is not None and not 1e-9 <= final <= 1e9:
        raise InputError(f"rth = {final:g} K/W is out of range", "give the data sheet's thermal resistance")
    if table := read_foster_table(path):
        return _as_tabulated(table, final, path)
    curve = read_impedance(path)
    scale, note = _scale(curve, final, path)
    seconds, impedance = curve.seconds, scale * curve.values
    r, tau = _fewest_terms(seconds, impedance, final)
    errors = np.abs(_response(seconds, (r, tau)) / impedance - 1)
    warnings = []
    if errors.max() > TOLERANCE:
        warnings.append(
            f"the fit is poor: it misses {100 * TOLERANCE:g} % at {np.sum(errors > TOLERANCE)} of {len(errors)} "
            f"points, by {100 * errors.max():.1f} % at {engineering(seconds[errors.argmax()], 's')}; "
            "read those off again"
        )
    half, end = _response(seconds[-1] * np.array([0.5, 1]), (r, tau))
    is_unfinished = final is None and min(half / end, end / r.sum()) < 1 - _NEAR
    if is_unfinished:
        warnings.append(
            f"the fit is poor: the curve has not levelled off by {engineering(seconds[-1], 's')}, so its final "
            f"{r.sum():.4g} K/W is a guess; add later points, "
            "or --set rth= from the data sheet"
        )
    elif end / r.sum() < 1 - _NEAR:
        warnings.append(
            f"the curve has not levelled off at rth: it ends at {100 * end / r.sum():.0f} % of it, so the time that "
            "the rest takes is a guess; add later points"
        )
    notes = curve.notes + ([note] if note else [])
    worst = float(errors.max())
    poor = bool(worst > TOLERANCE or is_unfinished)
    return FosterFit(r.tolist(), tau.tolist(), seconds, impedance, worst, notes, warnings, Path(path), poor)


def _as_tabulated(table: FosterTable, rth: float | None, path: str) -> FosterFit:
    total = float(table.r.sum())
    are_shares = table.normalised or (not table.has_unit and abs(total - 1) <= TOLERANCE)
    if are_shares and rth is None:
        hint = "add --set rth= with the data sheet's R_th, or head them Ri (K/W)"
        raise InputError("the resistances may be shares of R_th", hint, path)
    if rth is not None and abs(total / (1 if are_shares else rth) - 1) > _NEAR:
        hint = "is a term missing? Else head them Ri (K/W), and leave out rth"
        raise InputError(f"the resistances sum to {total:.4g}, but rth is {rth:g} K/W", hint, path)
    r, tau = ([float(f"{value:.12g}") for value in part] for part in (table.r * (rth or total) / total, table.tau))
    try:
        foster(r, tau)
    except InputError as error:
        raise error.at(path) from None
    seconds = np.geomspace(tau[0] / 10, 10 * tau[-1], 50)
    notes = ["the file is a table of R and tau, and is taken as the network itself"]
    notes += [f"its resistances are scaled to sum to rth = {rth:g} K/W"] if rth else []
    return FosterFit(r, tau, seconds, _response(seconds, (np.array(r), table.tau)), 0.0, notes, [], Path(path))


def _scale(curve: ImpedanceCurve, rth: float | None, path: str) -> tuple[float, str]:
    """The factor from the file's values to K/W, and a note on how it was chosen."""
    top = float(np.median(np.sort(curve.values)[-3:])) if len(curve.values) > 30 else float(curve.values.max())
    ends_at_one = abs(top - 1) <= _NEAR
    if curve.normalised and top > 1 + _NEAR:
        hint = "head it Zth (K/W) if that is its unit, or r(t) (%) for percent"
        raise InputError(f"the curve is headed as normalised, but reaches {top:.3g}", hint, path)
    if rth is None:
        if curve.normalised:
            raise InputError("the curve is normalised", "add --set rth= with the data sheet's R_th in K/W", path)
        if ends_at_one and not curve.has_unit:
            hint = "add --set rth= with the data sheet's R_th, or head it Zth (K/W)"
            raise InputError("the curve has no unit and ends at 1, so it may be normalised", hint, path)
        return 1, "the curve ends at 1 K/W; if it is normalised, head it r(t) and add --set rth=" if ends_at_one else ""
    if curve.normalised or (ends_at_one and not curve.has_unit):
        return rth, f"the curve is read as normalised, and multiplied by rth = {rth:g} K/W"
    if abs(top / rth - 1) > _NEAR and (top > rth or ends_at_one or (top < 1 and not curve.has_unit)):
        hint = "head it r(t) if it is normalised; else head it Zth (K/W), and correct rth or leave it out"
        raise InputError(f"the curve reaches {top:.3g}, but rth is {rth:g} K/W", hint, path)
    return 1, f"the curve is read as K/W, and ends at rth = {rth:g} K/W"


def _response(seconds: np.ndarray, terms: Terms) -> np.ndarray:
    return -np.expm1(-seconds[..., None] / terms[1]) @ terms[0]  # type: ignore[no-any-return]


def _fewest_terms(seconds: np.ndarray, impedance: np.ndarray, final: float | None) -> Terms:
    kept = np.unique(np.geomspace(1, len(seconds), 2 * _MOST_FITTED).astype(int) - 1)
    kept = np.union1d(kept, np.linspace(0, len(seconds) - 1, _MOST_FITTED).astype(int))
    problem = _Problem(seconds[kept], impedance[kept], final)

    def errors(terms: Terms) -> np.ndarray:
        return np.abs(_response(seconds, terms) / impedance - 1)  # type: ignore[no-any-return]

    found: list[tuple[float, Terms]] = []
    for count in range(1, min(MOST_TERMS, len(seconds) + 1) + 1):
        edges = np.geomspace(seconds[0], seconds[-1], 2 * count + 1)
        starts = [edges[1::2], edges[:-1:2]]
        if found:
            last = found[-1][1]
            starts += [np.append(last[1], tau) for tau in (seconds[errors(last).argmax()], seconds[-1])]
        tried = [problem.solve(problem.start(tau)) for tau in starts]
        spread, best = min(((float(np.mean(errors(t) ** 2)), t) for t in tried), key=lambda pair: pair[0])
        if errors(best).max() <= TOLERANCE:
            return best
        if spread < TOLERANCE**2:  # a high power of the errors evens them out
            evened = problem.solve(problem.solve(best, 3), 12)
            if errors(evened).max() <= TOLERANCE:
                return evened
        found.append((spread, best))
        if count > 3 and spread > 0.95 * found[-3][0]:  # what is left is scatter
            break
    least = min(spread for spread, _ in found)
    return next(terms for spread, terms in found if spread <= 1.2 * least)


@dataclass(frozen=True)
class _Problem:
    """Least squares of the relative errors, in the logarithms of r and tau. With `final`, the r sum to it."""

    seconds: np.ndarray
    impedance: np.ndarray
    final: float | None

    def start(self, tau: np.ndarray) -> Terms:
        tau = np.sort(tau)
        levels = np.interp(tau, self.seconds, self.impedance)
        return np.maximum(np.diff(levels, prepend=0), 0.1 * levels), tau

    def _terms(self, logarithms: np.ndarray) -> Terms:
        r, tau = np.split(np.exp(logarithms), 2)
        return r * (self.final / r.sum() if self.final else 1), tau

    def _errors(self, logarithms: np.ndarray) -> np.ndarray:
        return (_response(self.seconds, self._terms(logarithms)) / self.impedance - 1) / TOLERANCE  # type: ignore[no-any-return]

    def _slopes(self, logarithms: np.ndarray) -> np.ndarray:
        r, tau = self._terms(logarithms)
        ratio = self.seconds[:, None] / tau
        by_r = -np.expm1(-ratio) * r
        if self.final:
            by_r -= np.outer(by_r.sum(axis=1), r / self.final)
        return np.hstack([by_r, -r * ratio * np.exp(-ratio)]) / (TOLERANCE * self.impedance[:, None])  # type: ignore[no-any-return]

    def solve(self, start: Terms, power: int = 1) -> Terms:
        # With no final value, a term slower than the last point would add a resistance that no point shows.
        slowest = self.seconds[-1] * (1e3 if self.final else 1)
        ends = (self.impedance.min() / 1e4, self.seconds[0] / 10), (self.impedance.max() * 1e4, slowest)
        low, high = (np.repeat(np.log(end), len(start[0])) for end in ends)
        solved = least_squares(
            lambda x: np.abs(self._errors(x)) ** (power - 1) * self._errors(x),
            np.clip(np.log(np.concatenate(start)), low + 1e-6, high - 1e-6),
            lambda x: power * np.abs(self._errors(x))[:, None] ** (power - 1) * self._slopes(x),
            (low, high),
            ftol=1e-5,
            max_nfev=100,
        )
        r, tau = (np.array([float(f"{value:.6g}") for value in part]) for part in self._terms(solved.x))
        return r[tau.argsort()], np.sort(tau)
