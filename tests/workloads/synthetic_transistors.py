"""Noisy measurements of transistors whose cards are known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

import modelgen as mg
from modelgen.core.curve import S_MATRIX, TRANSIT_FREQUENCY, Curve, Kind, Reading
from modelgen.fitting.prediction import predict
from tests.workloads.curves_in_ngspice import transit_frequency

VB, VC, VE = (Reading("voltage", pin) for pin in "bce")
IB, IC = (Reading("current", pin) for pin in "bc")
NOISE, VOLTAGE_NOISE = 0.01, 1e-3  # a share of each current and S-parameter; volts


@dataclass(frozen=True)
class Plan:
    """A transistor, and how far its sweeps go, in the signs of an NPN."""

    card: mg.Card
    vbe: tuple[float, float, float]  # the Gummel plot's start; the start and the end of strong conduction
    vce: float
    ib: float
    frequency: float
    ambients: Sequence[float] = (300.15,)

    def sweeps(self, density: int = 1) -> Iterator[Curve]:
        (low, on, high), count = self.vbe, 30 * density + 1
        for ambient in self.ambients:
            v, vce = np.linspace(low, high, count), np.linspace(0.01, 1, count) ** 2 * self.vce
            yield self._curve(Kind.FORWARD_GUMMEL, ambient, {VB: v, VC: v}, IB, IC)
            yield self._curve(Kind.REVERSE_GUMMEL, ambient, {VC: -v, VB: 0 * v, VE: 0 * v}, IB, IC)
            for share in (0.1, 0.4, 1.0):
                yield self._curve(Kind.OUTPUT, ambient, {VC: vce, IB: np.full(count, share * self.ib)}, IC, VB)
        if self.frequency:
            cold, hot = np.linspace(-self.vce / 2, 0.6 * on, 8 * density), np.linspace(on, high - 0.045, 10 * density)
            biases = [{VB: cold, VC: 0 * cold}, {VC: -cold, VB: 0 * cold}]
            for forced in biases + [{VB: hot, VC: hot + vcb} for vcb in (0.03 * self.vce, 0.15 * self.vce)]:
                hot_only = (IB, IC, TRANSIT_FREQUENCY) if forced[VB] is hot else ()
                frequencies = np.linspace(0.05, 1, 20) * self.frequency
                curve = self._curve(Kind.S_PARAMETERS, self.ambients[0], forced, S_MATRIX, *hot_only)
                yield replace(curve, frequencies=frequencies, ports=("b", "c"), ft_frequency=frequencies[4])

    def _curve(self, kind: Kind, ambient: float, forced: dict[Reading, np.ndarray], *read: Reading) -> Curve:
        forced = {reading: self.card.polarity * values for reading, values in forced.items()}
        swept = next(iter(forced))
        return Curve(kind.value, kind, f"{ambient:g} K", ambient, swept, forced, dict.fromkeys(read, forced[swept]))

    def exact(self, density: int = 1) -> list[Curve]:
        sweeps = list(self.sweeps(density))
        return [replace(curve, measured=found) for curve, found in zip(sweeps, predict(self.card, sweeps), strict=True)]


def with_noise(curves: Sequence[Curve], seed: int = 0) -> list[Curve]:
    random, noisy = np.random.default_rng(seed), []
    for curve in curves:
        measured = {}
        for reading, values in curve.measured.items():
            draw = random.standard_normal(values.shape)
            if reading == S_MATRIX:
                draw = (draw + 1j * random.standard_normal(values.shape)) / np.sqrt(2)
            volts = reading.quantity == "voltage"
            measured[reading] = values + VOLTAGE_NOISE * draw if volts else values * (1 + NOISE * draw)
        if TRANSIT_FREQUENCY in measured:
            s = measured[S_MATRIX][:, curve.frequencies == curve.ft_frequency][:, 0]
            measured[TRANSIT_FREQUENCY] = transit_frequency(s, curve.ft_frequency)
        noisy.append(replace(curve, measured=measured))
    return noisy


def gaas_hbt() -> Plan:
    return Plan(mg.load("gummel_poon", "gaas_hbt"), (0.85, 1.24, 1.39), 9, 2.5e-4, 40e9)


def power_pnp() -> Plan:
    """An invented 10 A silicon transistor on a heat sink."""
    values = {"type": -1, "tnom": 25, "is": 4e-12, "nf": 1.01, "nr": 1.01, "bf": 140, "ise": 6e-11, "ne": 1.6}
    values |= {"vaf": 90, "var": 25, "ikf": 3, "br": 6, "isc": 2e-10, "nc": 1.7, "ikr": 1.2}
    values |= {"rb": 1.5, "re": 0.02, "rc": 0.06, "eg": 1.16, "xti": 3.4, "xtb": 1.6, "rth": 1.5, "cth": 0.05}
    values |= {"cje": 1.2e-9, "vje": 0.8, "mje": 0.36, "cjc": 4e-10, "vjc": 0.6, "mjc": 0.4, "xcjc": 0.7}
    values |= {"tf": 2e-8, "xtf": 3, "itf": 8, "vtf": 12}
    return Plan(mg.load("gummel_poon").set(values), (0.3, 0.6, 0.9), 20, 0.02, 10e6, (298.15, 248.15, 373.15))
