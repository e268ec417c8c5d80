"""IHP's npn13G2 on VBIC's Verilog-A source, beside the VBIC that is built into ngspice.

    python -m benchmarks.foundry_card VA-MODELS IHP-MODELS

The first folder is a copy of github.com/dwarning/VA-Models, and the second holds IHP's cornerHBT.lib.
I_B at low bias differs by avalanche, where version 1.3 puts a smooth floor under the junction's voltage. The whole
subcircuit adds a substrate resistor and capacitor. What is left arises in ngspice's self-heating.
"""

import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

import modelgen as mg
from modelgen.core.card import Card
from modelgen.simulation.drivers import ngspice

FINGERS, VCE = 8, 1.2
BIASES = (0.7, 0.8, 0.9)  # V on the base
AC_FREQUENCY = 30e9
CARRIER, QUIESCENT, DRIVES = 10e9, 8e-3, (1e-7, 3e-5)  # Hz, A and W
_PERIODS, _STEPS = 400, 200  # the thermal time constant is 55 periods
_SMALL = 1e-3  # V
_BY_AC, _BY_SINE = "f_T by AC (GHz)", "f_T by a small sine (GHz)"
_OPTIONS = ".options reltol=1e-6 abstol=1e-15 vntol=1e-9 gmin=1e-12 noacct\n.temp 27"

Figures = dict[str, float]


def ours(card: Card) -> tuple[Figures, float]:
    """The figures, and the amplifier's input bias."""
    found = {}
    for vbe in BIASES:
        point = mg.operating_point(card, {"b": vbe, "c": VCE})
        found |= {f"I_C at {vbe} V (mA)": 1e3 * point.currents["c"], f"I_B at {vbe} V (uA)": 1e6 * point.currents["b"]}
    found["Rise (K)"] = point.temperature - 300.15
    circuit = mg.Circuit().voltage("b", "b", "0", vbe, ac=1).voltage("c", "c", "0", VCE).device("q", card, "c b 0 0")
    ac = mg.solve(circuit, mg.AC(AC_FREQUENCY, 1, 1))
    found[_BY_AC] = _transit_frequency(ac["i(b)"][0], ac["i(c)"][0])
    circuit = mg.Circuit().voltage("b", "b", "0", vbe, wave=mg.Sine(_SMALL, AC_FREQUENCY)).voltage("c", "c", "0", VCE)
    steady = mg.solve(circuit.device("q", card, "c b 0 0"), mg.HarmonicBalance(AC_FREQUENCY, 3))
    found[_BY_SINE] = _transit_frequency(steady["i(b)"][1], steady["i(c)"][1])
    amplifier = mg.Amplifier(card, CARRIER, QUIESCENT, VCE, DRIVES[0])
    for watts, gain in zip(DRIVES, mg.power_sweep(amplifier, DRIVES).gain, strict=True):
        found[_gain_label(watts)] = float(gain)
    return found, amplifier.input_bias()


def built_in(definition: str, transistor: str, rise: str, bias: float) -> Figures:
    """`transistor` is an element on the nodes c and b, and `rise` is the vector of its thermal node."""

    def run(lines: str) -> Mapping[str, np.ndarray]:
        with tempfile.TemporaryDirectory() as folder:
            deck = f"foundry card\n{definition}\n{transistor}\n{_OPTIONS}\n{lines}\n.end\n"
            return ngspice.run_deck(Path(folder), deck)[0]

    def fundamentals(lines: str, hertz: float, *vectors: str) -> list[complex]:
        """Over the last period of a transient."""
        step, stop = 1 / hertz / _STEPS, _PERIODS / hertz
        waves = run(f"{lines}\n.tran {step} {stop} {stop - 2 / hertz} {step}")
        times = stop - step * np.arange(_STEPS)[::-1]
        return [2 * np.fft.rfft(np.interp(times, waves["time"], waves[name]))[1] / _STEPS for name in vectors]

    found = {}
    for vbe in BIASES:
        sources = f"vb b 0 dc {vbe} ac 1\nvc c 0 {VCE}\n"
        point = run(sources + ".op")
        found[f"I_C at {vbe} V (mA)"] = -1e3 * point["i(vc)"][0]
        found[f"I_B at {vbe} V (uA)"] = -1e6 * point["i(vb)"][0]
    found["Rise (K)"] = point[rise][0]
    ac = run(sources + f".ac lin 1 {AC_FREQUENCY} {AC_FREQUENCY}")
    found[_BY_AC] = _transit_frequency(ac["i(vb)"][0], ac["i(vc)"][0])
    lines = f"vb b 0 dc {vbe} sin({vbe} {_SMALL} {AC_FREQUENCY})\nvc c 0 {VCE}"
    found[_BY_SINE] = _transit_frequency(*fundamentals(lines, AC_FREQUENCY, "i(vb)", "i(vc)"))
    for watts in DRIVES:
        lines = (
            f"vin in 0 dc {bias!r} sin({bias!r} {np.sqrt(8 * 50 * watts)} {CARRIER})\nrs in b 50\n"
            f"vcc supply 0 {VCE + 50 * QUIESCENT}\nrl supply c 50"
        )
        peak = abs(fundamentals(lines, CARRIER, "v(c)")[0])
        found[_gain_label(watts)] = 10 * np.log10(peak**2 / (2 * 50) / watts)
    return found


def _transit_frequency(base: complex, collector: complex) -> float:
    return 1e-9 * AC_FREQUENCY / abs((base / collector).imag)


def _gain_label(watts: float) -> str:
    return f"Gain at {10 * np.log10(watts) + 30:.0f} dBm (dB)"


def bare(card: Card, bias: float) -> Figures:
    """ngspice's transistor with this card's numbers, and without the rest of the foundry's subcircuit."""
    values = "".join(f"\n+ {name}={card.values[name]!r}" for name in card.entries)
    return built_in(f".model card npn level=9{values}", "q1 c b 0 0 t card\nrt t 0 1e9", "v(t)", bias)


def print_table(models: Path, foundry: Path) -> None:
    source, library = models / "code/vbic/vacode/vbic_1p3.va", foundry.resolve() / "cornerHBT.lib"
    card = mg.load(source, f"{library}:npn13G2", {"Nx": FINGERS}, "hbt_typ")
    heated, bias = ours(card)
    cold, cold_bias = ours(card.set(sw_et=0))
    columns = {
        "Source, no heat": cold,
        "Built in, no heat": bare(card.set(rth=0), cold_bias),
        "Source": heated,
        "Built in": bare(card, bias),
        "Foundry's subcircuit": built_in(
            f'.lib "{library}" hbt_typ', f"x1 c b 0 0 npn13G2 Nx={FINGERS}", "v(x1.t)", bias
        ),
    }
    print("| | " + " | ".join(columns) + " |\n" + "|---" * (len(columns) + 1) + "|")
    for name in heated:
        print(f"| {name} | " + " | ".join(f"{column[name]:.5g}" for column in columns.values()) + " |")
    label, plain = f"I_B at {BIASES[0]} V (uA)", card.set(avc1=0)
    print(f"\nWith no avalanche, {label}: {ours(plain)[0][label]:.5g} and, built in, {bare(plain, bias)[label]:.5g}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    print_table(*map(Path, sys.argv[1:]))
