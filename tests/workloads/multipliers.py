"""Seeded multipliers, and a coarse search to hold the optimiser against."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

import modelgen as mg
from modelgen.simulation.solver.continuation import solutions, trace
from modelgen.studies.multiplier.embedding import Embedding, Pumped
from modelgen.studies.multiplier.multiplier import MultiplierResult

HARMONICS = 11
CARDS = {"inp_141ghz": (141e9, 0.5), "uva_nrl_1174": (234e9, 0.04)}  # each one's output frequency and pump power


@dataclass(frozen=True)
class Case:
    card: mg.Card
    frequency: float
    power: float
    output: int
    idlers: dict[int, complex]
    reactance: float  # of the device at rest, at the pump's frequency

    def __str__(self) -> str:
        idlers = "".join(f", idler {z.imag:.0f}j" for z in self.idlers.values())
        area, pump = self.card.values["area"] * 1e12, f"{self.frequency / 1e9:.1f} GHz, {self.power * 1e3:.1f} mW"
        return f"{self.card.name}, {area:.0f} um2, {pump}, x{self.output}{idlers}"

    def solve(self, impedances: dict[int, complex], optimize: bool = False) -> MultiplierResult:
        options = {"harmonics": HARMONICS, "output_harmonic": self.output, "optimize": optimize}
        return mg.multiplier(self.card, self.frequency, self.power, self.idlers | impedances, **options)


def draw(seed: int) -> Case:
    """Areas within 4 times the card's, frequencies within 2.5, and powers for each area from 1/20 to 4 times."""
    random = np.random.default_rng(seed)
    name, output = list(CARDS)[seed % 2], (3, 5)[seed // 2 % 2]
    size, faster, stronger, idler = np.exp(random.uniform(*np.log([[1 / 4, 0.4, 0.05, 0.2], [4, 2.5, 4, 1.5]])))
    card = mg.load("hbv", name)
    card, frequency = card.set(area=size * card.values["area"]), faster * CARDS[name][0] / output
    circuit = mg.Circuit(300).voltage("v", "p", "0", ac=1).device("d", card, "p 0 0")
    reactance = abs((1 / mg.solve(circuit, mg.AC(frequency, 1))["i(v)"][0]).imag)
    idlers = {3: 1j * idler * reactance} if output == 5 else {}
    return Case(card, frequency, size * stronger * CARDS[name][1], output, idlers, reactance)


def coarse_search(case: Case, steps: int = 6) -> float:
    """The best efficiency within the model's limits, on a grid of loads and sources.

    The source acts only at the pump's frequency, so one sweep of the drive serves every source.
    """
    embedding, found = Embedding(case.card, case.frequency, HARMONICS, case.output, 300), []
    sources = case.reactance * np.add.outer(np.geomspace(0.03, 10, 25), 1j * np.linspace(0.8, 4, 40)).ravel()
    for resistance, reactance in itertools.product(np.geomspace(0.3, 3, steps // 2), np.linspace(1, 5, steps)):
        load = {case.output: complex(resistance, reactance) * case.reactance / case.output}
        balance = embedding.balance(case.idlers | load | {1: case.reactance})

        def enough(vector: np.ndarray, balance=balance) -> bool:
            return Pumped(embedding, balance, vector).absorbed_power > case.power

        path = trace(balance, balance.from_dc(embedding.rest), 100 * math.sqrt(case.power * case.reactance), enough)
        states = [Pumped(embedding, balance, vector) for vector, _ in path]
        columns = [(abs(s.current[1]), s.output_power, max(s.limits.limit_usage.values())) for s in states[1:]]
        knots, fine = np.arange(len(columns)), np.linspace(0, len(columns) - 1, 400)
        current, output, usage = (np.interp(fine, knots, column) for column in np.array(columns).T)
        seen = np.interp(fine, knots, [state.input_impedance for state in states[1:]])
        needed = np.abs(current * (sources[:, None] + seen)) ** 2 / (8 * sources.real[:, None])
        reached = np.argmax(needed >= case.power, axis=1)
        estimates = np.where(usage[reached] < 1, output[reached], 0)
        found += [(estimates[index], load | {1: sources[index]}) for index in np.argsort(-estimates)[:3]]
    best = 0.0
    for _, impedances in sorted(found, key=lambda each: -each[0])[: 2 * steps]:
        balance, level = embedding.balance(case.idlers | impedances), math.sqrt(8 * impedances[1].real * case.power)
        for vector in solutions(balance, embedding.rest, [level])[0][:1]:
            state = Pumped(embedding, balance, vector)
            best = max(best, 0 if state.limits.flags else state.output_power / case.power)
    return best
