"""Where a card is tested and swept: forward up to a working current, and in reverse into breakdown."""

import math
from collections.abc import Iterator

from modelgen.core.card import Card
from modelgen.core.ir.device import Span
from modelgen.models.diode.plain_form import LACKS, plain_form
from modelgen.simulation.benches.native import NativeDevice
from modelgen.simulation.benches.thermal import TEMPERATURES, Rig, heating, rounded, thermal_benches
from modelgen.simulation.circuits.analyses import AC, HarmonicBalance, Noise, Sweep, Transient
from modelgen.simulation.circuits.bench import Bench
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.circuits.waves import Sine
from modelgen.simulation.solver.solve import solve


def working_current(card: Card) -> float:
    """Where rs drops 0.1 V, and at most 1 A for each unit of area."""
    p = card.values
    return rounded(p["area"] * p["m"] * min(0.1 / (p["rs"] or 10), 1), 1)


def _forward_voltage(card: Card) -> float:
    circuit = Circuit().current("i", "0", "a", working_current(card)).device("d", card, "a 0 0", rth=0)
    return rounded(solve(circuit)["v(a)"][0])


def _reverse_reach(card: Card) -> float:
    return rounded(min(0.8 * card.values["bv"] or 10, 10))


def sweep_spans(card: Card) -> dict[str, Span]:
    return {"iv": (0, _forward_voltage(card)), "cv": (-_reverse_reach(card), 0)}


def diode_benches(card: Card) -> Iterator[Bench]:
    p, amperes, forward = card.values, working_current(card), _forward_voltage(card)
    ohms, top, reach = rounded(2 * forward / amperes), rounded(3 * forward), _reverse_reach(card)
    heated = heating(card, amperes * forward)
    farads = p["m"] * (p["area"] * p["cjo"] + p["pj"] * p["cjp"])
    frequency = rounded(0.05 / max(p["tt"], ohms * farads, 1e-10), 1)

    def fed(
        volts: float, values: dict[str, float], kelvin: float = TEMPERATURES["27c"], wave: Sine | None = None
    ) -> Circuit:
        circuit = Circuit(kelvin).voltage("v", "in", "0", volts, ac=1, wave=wave).resistor("feed", "in", "a", ohms)
        return circuit.device("d", card, "a 0 dt", **values)

    for label, kelvin in TEMPERATURES.items():
        yield Bench(f"forward_{label}", fed(0, {"rth": 0}, kelvin), Sweep("v", 0, top, 31), ["i(v)", "v(a)"])
        yield Bench(f"reverse_{label}", fed(0, {"rth": 0}, kelvin), Sweep("v", 0, -reach, 11), ["i(v)"])
        circuit, biases = Circuit(kelvin), (-reach, 0, rounded(0.6 * forward), top)
        for n, volts in enumerate(biases):
            circuit.voltage(f"v{n}", f"in{n}", "0", volts, ac=1).resistor(f"r{n}", f"in{n}", f"a{n}", ohms)
            circuit.device(f"d{n}", card, f"a{n} 0 dt{n}", **(heated if n % 2 else {"rth": 0}))
        yield Bench(f"ac_{label}", circuit, AC(frequency / 100, 4, 1), [f"i(v{n})" for n in range(len(biases))])
        if p["bv"]:  # at a tenth of the forward power, with rs at ground, where rounding across it is least
            load = rounded(10 * p["bv"] ** 2 / (amperes * forward))
            circuit = Circuit(kelvin).voltage("v", "in", "0").resistor("feed", "in", "k", load)
            circuit.device("d", card, "0 k dt", **heated)
            yield Bench(f"breakdown_{label}", circuit, Sweep("v", 0, rounded(2 * p["bv"]), 22), ["i(v)", "v(k)"])

    yield Bench("noise", fed(top, heated | {"m": 2}), Noise("a", 1, 7), ["noise"])
    rectifier = fed(0, heated, wave=Sine(top, frequency))
    yield Bench("recovery", rectifier, Transient(2 / frequency, 81), ["v(a)", "i(v)"])
    detector = fed(top, {"rth": 0}, wave=Sine(forward, frequency))
    yield Bench("harmonics", detector, HarmonicBalance(frequency, 16, settling_periods=8), ["v(a)"])

    def attach(circuit: Circuit, name: str, thermal: list[str], values: dict[str, float]) -> list[str]:
        circuit.resistor(f"r{name}", "in", f"a{name}", ohms).device(name, card, [f"a{name}", "0", *thermal], **values)
        return [f"v(a{name})"]

    yield from thermal_benches(card, Rig(0, top, attach), heated)


def native_diode(card: Card) -> NativeDevice:
    # ngspice's slope of the recombination current is not its derivative.
    neutral = dict.fromkeys(LACKS, 0.0)
    return NativeDevice(
        "D1 a k card", "d", _biased, lambda: plain_form(card.values), neutral, exact_in_ac={"isr": 0}, noun="diode"
    )


def _biased(card: Card, circuit: Circuit) -> list[str]:
    forward, breakdown = _forward_voltage(card), card.values["bv"]
    ohms = rounded(2 * forward / working_current(card))
    biases = {"reverse": (-_reverse_reach(card) / 2, ohms), "weak": (forward / 2, ohms), "on": (3 * forward, ohms)}
    biases |= {"breakdown": (-2 * breakdown, 200 * breakdown)} if breakdown else {}
    for name, (volts, feed) in biases.items():
        circuit.voltage(f"v_{name}", f"s_{name}", "0", volts, ac=1).resistor(f"r_{name}", f"s_{name}", name, feed)
        circuit.device(name, card, f"{name} 0 0")
    return [f"i(v_{name})" for name in biases]


def trial_values(card: Card) -> dict[str, float]:
    """All assumed. Each is large enough to show at the benches' working point, and leaves a working diode."""
    p = card.values
    amperes, farads = working_current(card) / (p["area"] * p["m"]), p["cjo"] or 1e-11
    recombination = amperes / 100 * math.pow(p["is"] / amperes, min(p["n"] / p["nr"], 1))
    values = {
        **{"pj": 2, "rs": 0.1 / amperes, "isr": recombination, "ikf": amperes, "ikr": amperes / 100, "tnom": 25},
        **{"jsw": p["is"] / 3, "ns": 1.05 * p["n"], "bv": 30, "ibv": 1e-4, "ibvl": 1e-5, "nbvl": 20},
        **{"cjo": farads, "mj": 0.4, "fc": 0.5, "cjp": farads / 5, "mjsw": 0.3, "fcs": 0.4, "tt": 1e-8},
        **{"kf": 1e-14, "af": 1.2, "eg": 1.11, "xti": 3, "tcv": -3e-4, "tikf": 2e-3},
        **{"cta": 5e-4, "ctp": 6e-4, "tpb": 8e-4, "tphp": 9e-4},
    }
    for index, stem in enumerate(("tbv", "tm", "trs", "ttt"), 1):  # each its own, so that none stands in for another
        values |= {f"{stem}1": 3e-4 * index, f"{stem}2": 5e-7 * index}
    return {name: rounded(value, 3) for name, value in values.items()}


def trial_corrections(values: dict[str, float]) -> dict[str, float]:
    """With tlev = 1, tcv is not in volts but a share for each kelvin."""
    return {"tcv": -1e-3} if values["tlev"] == 1 and abs(values["tcv"]) > 2e-3 else {}
