"""Repeats measured sweeps on a transistor's exported card, in ngspice."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import modelgen as mg
from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.curve import S_MATRIX, TRANSIT_FREQUENCY, Curve, Reading
from modelgen.simulation.drivers.ngspice import run_deck

PINS = "cbes"
Readings = dict[Reading, np.ndarray]


def transit_frequency(s: np.ndarray, frequency: float) -> np.ndarray:
    y = (np.eye(2) - s) @ np.linalg.inv(np.eye(2) + s)
    return frequency / (y[:, 0, 0] / y[:, 1, 0]).imag


def simulate(card: mg.Card, curves: Sequence[Curve]) -> list[Readings]:
    """S-parameters need evenly spaced frequencies, and the base at port 1."""
    with tempfile.TemporaryDirectory() as scratch:
        mg.export(card, scratch, to="ngspice", name="dut")
        return [_static(Path(scratch), curve) | _two_port(Path(scratch), curve) for curve in curves]


def _run(folder: Path, curve: Curve, lines: list[str]) -> dict[str, np.ndarray]:
    options = f".options temp={curve.ambient - ZERO_CELSIUS} reltol=1e-6 abstol=1e-16 gmin=1e-18 itl1=500 itl2=500"
    return dict(run_deck(folder, "\n".join(["sweep", ".include dut.lib", options, *lines, ".end\n"]))[0])


def _static(folder: Path, curve: Curve) -> Readings:
    """Each source looks its value up by the number of the point."""
    static = [reading for reading in curve.measured if reading.quantity in ("current", "voltage")]
    if not static:
        return {}
    lines = ["x1 c b e s dt dut", "vpoint point 0 0", f".dc vpoint 0 {len(curve) - 1} 1"]
    for pin in PINS:
        by_current = Reading("current", pin) in curve.forced
        values = curve.current(pin) if by_current else curve.voltage(pin)
        table = ", ".join(f"{n}, {value:.12g}" for n, value in enumerate([values[0], *values, values[-1]], -1))
        source = f"0 at_{pin} i" if by_current else f"at_{pin} 0 v"
        lines += [f"b{pin} {source}=pwl(v(point), {table})", f"v{pin} at_{pin} {pin} 0"]
    raw = _run(folder, curve, lines)
    return {r: raw[f"i(v{r.pin})" if r.quantity == "current" else f"v({r.pin})"] for r in static}


def _two_port(folder: Path, curve: Curve) -> Readings:
    """Two transistors for each bias, with one volt on the base of one and on the collector of the other."""
    if S_MATRIX not in curve.measured:
        return {}
    frequencies, biases = curve.frequencies, range(len(curve))
    lines = [f".ac lin {len(frequencies)} {frequencies[0]} {frequencies[-1]}"]
    for n in biases:
        for port in "bc":
            lines.append(f"x{n}{port} {' '.join(f'{pin}{n}{port}' for pin in PINS)} dt{n}{port} dut")
            lines += [f"v{p}{n}{port} {p}{n}{port} 0 {curve.voltage(p)[n]:.12g} ac {int(p == port)}" for p in PINS]
    raw = _run(folder, curve, lines)
    assert np.allclose(raw["frequency"].real, frequencies)
    y = -curve.z0 * np.array([[[raw[f"i(v{pin}{n}{port})"] for port in "bc"] for pin in "bc"] for n in biases])
    y = y.transpose(0, 3, 1, 2)
    s = (np.eye(2) - y) @ np.linalg.inv(np.eye(2) + y)
    at = np.argmin(np.abs(frequencies - curve.ft_frequency))
    return {S_MATRIX: s, TRANSIT_FREQUENCY: transit_frequency(s[:, at], frequencies[at])}
