import subprocess
from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from modelgen.checks.subjects import Exports
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import NGSPICE, NGSPICE_OSDI, VACASK
from tests.support import EXAMPLES, cli, simulate, write

POWER_N = f"{EXAMPLES / 'parts.lib'}:POWER_N"
CARD = mg.load("gummel_poon", POWER_N)
R, TAU = np.array([1.0, 2, 3]), np.array([5e-3, 2e-2, 0.1])
COOLED = mg.with_thermal_network(CARD, mg.foster(R, TAU))


@pytest.fixture(params=[NGSPICE, VACASK, NGSPICE_OSDI], ids=lambda route: route.name)
def route(request):
    if request.param is NGSPICE_OSDI:
        request.getfixturevalue("osdi_ngspice")
    return request.param


def biased(card, nodes="c b 0 0 dt", **values):
    return mg.Circuit().voltage("vc", "c", "0", 10).current("ib", "0", "b", 2e-3).device("q", card, nodes, **values)


def test_a_devices_own_network_has_the_foster_sums_step_response(route):
    step, times = mg.Pulse(2, 0, 1e-7, 10, 20), mg.Transient(0.3, 31)
    circuit = mg.Circuit().current("heat", "0", "dt", wave=step).device("q", COOLED, "0 0 0 0 dt", m=2)
    expected = (1 - np.exp(-times.axis[:, None] / TAU)) @ R
    assert mg.solve(circuit, times)["v(dt)"] == pytest.approx(expected, abs=1e-4)
    assert simulate(route, circuit, times, ["v(dt)"])["v(dt)"] == pytest.approx(expected, abs=1e-3)


def test_the_network_is_in_series_with_a_sink_and_rth_0_switches_it_off(route):
    circuit = biased(COOLED, "c b 0 0 dt sink").resistor("r", "sink", "0", 4)
    found = simulate(route, circuit, None, ["v(dt)", "v(sink)", "i(vc)", "v(b)"])
    power = -10 * found["i(vc)"] + 2e-3 * found["v(b)"]
    assert [found["v(dt)"], found["v(sink)"]] == [pytest.approx(10 * power, 1e-5), pytest.approx(4 * power, 1e-5)]
    cold = simulate(route, biased(COOLED, rth=0), None, ["i(vc)"])["i(vc)"]
    assert cold == pytest.approx(mg.solve(biased(CARD))["i(vc)"], 1e-6)


@pytest.mark.parametrize("r, c", [([20], [1]), ([20, 30, 5], [0, 1, 2])])
def test_a_cauer_ladder_is_the_same_inside_as_wired_outside(r, c):
    ladder, span = mg.cauer(r, c, alpha_th=1.2), mg.AC(1e-3, 3)

    def rise(card, nodes):
        return mg.solve(mg.Circuit().current("p", "0", "dt", 2, ac=1).device("x", card, nodes), span)["v(dt)"]

    inside = mg.with_thermal_network(CARD, ladder)
    assert rise(inside, "0 0 0 0 dt") == pytest.approx(rise(mg.Card(ladder), "dt 0"), 1e-8)
    assert (inside.device.terminals, inside.device.recipes) == (CARD.device.terminals, CARD.device.recipes)


@pytest.mark.parametrize("pins", ["c,b,e", "E, dt, C, B", "sink,b,c,e,s"])
def test_an_export_with_other_pins_heats_as_the_whole_device_does(route, pins):
    mg.export(CARD, "out", to=route.target, pins=pins, thermal=mg.foster(R, TAU))
    bench = mg.Bench("test", biased(COOLED), mg.OperatingPoint(), ["i(vc)"])
    subject = Exports(COOLED, route.target, ExportOptions(), Path("out")).subject(bench)
    wiring = {"c": "c", "b": "b", "dt": "dt"}
    assert subject.bench.circuit.devices[0].nodes == tuple(wiring.get(p.strip().lower(), "0") for p in pins.split(","))
    found = route.run(subject.bench, subject.names, subject.files, Path("out"))["i(vc)"]
    assert found == pytest.approx(mg.solve(bench.circuit)["i(vc)"], 1e-6)
    assert found != pytest.approx(mg.solve(biased(CARD))["i(vc)"], 1e-2)


def test_check_tests_what_it_can_of_a_three_pin_export():
    options = f"gummel_poon --card {POWER_N} --thermal {EXAMPLES / 'heat_sink.toml'}"
    cli(f"export {options} --pins b,c,e --to ngspice -o out")
    text = Path("out/POWER_N.lib").read_text()
    assert "--thermal heat_sink" in text and "--pins b,c,e; s is tied to ground" in text
    card = mg.with_thermal_network(CARD, EXAMPLES / "heat_sink.toml")
    verdicts = {each.bench: each.verdict for each in mg.check(card, simulators="ngspice", exported="out").outcomes}
    assert "fail" not in verdicts.values()
    assert [verdicts[name] for name in ("heated_27c", "thermal_step", "pin_shared")] == [
        "pass",
        "pass",
        "not applicable",
    ]
    assert "give --thermal as" in cli(f"check gummel_poon --card {POWER_N} --exported out", 2).output


@pytest.mark.parametrize("mode", ["", "ps", "ltpsa"])
@pytest.mark.parametrize(
    "include, line, node",
    [
        ('.include "POWER_N.lib"', "XQ1 Net-_Q1-C_ /base GND", "xq1"),
        ('.INCLUDE "POWER_N.lib"', "XX1 Net-_Q1-C_ /base 0", "xx1"),
    ],
    ids=["kicad", "qucs-s"],
)
def test_a_netlist_in_a_schematic_editors_style(each_ngspice, mode, include, line, node):
    mg.export(CARD.set(rth=5, cth=0.05), ".", to="ngspice", pins="c,b,e")
    probe = f"v({node}.mg__dt)"
    lines = [".title schematic", include, f"{line} POWER_N rth=6", "V1 Net-_Q1-C_ 0 DC 10", "I1 0 /base DC 2m"]
    write("a.cir", "\n".join([*lines, ".control", "op", f"print {probe}", ".endc", ".end\n"]))
    command = ["ngspice", "-n", "-b", *(["-D", f"ngbehavior={mode}"] if mode else []), "a.cir"]
    output = subprocess.run(command, capture_output=True, text=True, timeout=30).stdout
    rise = float(output.partition(f"{probe} = ")[2].split()[0])
    assert rise == pytest.approx(mg.solve(biased(COOLED))["v(dt)"][0], 2e-3)


@pytest.mark.parametrize(
    "options, message",
    [
        ("gummel_poon --pins c,b", "leaves out e"),
        ("gummel_poon --pins c,b,e,b", "lists b twice"),
        ("gummel_poon --pins c,b,x", "has no pin 'x'"),
        ("{examples}/heat_sink.toml --pins dt", "leaves out sink"),
        ("gummel_poon --thermal {examples}/heat_sink.toml --set RTH=2", "leave out --set rth"),
        ("gummel_poon --thermal {examples}/fingers.toml", "give a cauer or foster structure"),
        ("gummel_poon --thermal pair.toml", "give a cauer or foster structure"),
        ("gummel_poon --thermal zth.csv", "fit foster"),
        ("{examples}/fingers.toml --thermal {examples}/heat_sink.toml", "no thermal resistance of its own"),
    ],
)
def test_what_makes_no_sense_is_refused(options, message):
    write("pair.toml", 'format = 1\nstructure = "coupling"\nmatrix = [[2, 1], [1, 2]]')
    assert message in cli(f"export {options.format(examples=EXAMPLES)} -o out", 2).output
    assert not Path("out").exists()


def test_the_headers_say_what_a_card_left_behind():
    write("parts.lib", ".subckt pair c b e\nQ1 c b m q\nQ2 c m e q 8\nR1 m e 100\n.model q npn\n.ends")
    assert "modelgen convert parts.lib --part pair" in cli("export gummel_poon --card parts.lib:q -o out").output
    assert all("left behind: Q2, R1" in Path(f"out/q.{suffix}").read_text() for suffix in ("lib", "va"))
