"""`temperatures` in real ngspice, against closed forms and against plain runs of the whole deck at one temperature."""

import csv
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from modelgen.simulation.drivers.rawfile import read_raw
from tests.support import EXAMPLES, cli, write

ROOM = 300.15
NPN = ".model n npn(is=1e-14 bf=100 vaf=80 xtb=1.5)"
PASS = f"Vin in 0 20\nVb b 0 5\nQ1 in b out n\n{NPN}"


def deck(*lines):
    return write("deck.cir", "\n".join(["a title", *lines, ".end\n"]))


def heated(*lines, heat=(), sinks=(), ambient=None, time_limit=60, **values):
    return mg.temperatures(deck(*lines), heat=heat, set=values, sinks=sinks, ambient=ambient, time_limit=time_limit)


def plain(*lines):
    subprocess.run(["ngspice", "-n", "-b", "-r", "plain.raw", deck(*lines)], capture_output=True, check=True)
    return read_raw(Path("plain.raw"))


def test_a_resistor_settles_where_its_own_law_says(each_ngspice):
    result = heated("V1 a 0 10", "R1 a 0 100 tc1=4m", "R2 a 0 10", heat="r1", rth=100)
    rise = (np.sqrt(1 + 4 * 4e-3 * 100) - 1) / (2 * 4e-3)  # of rise (1 + tc1 rise) = 100 K
    assert result.devices[0].temperature - ROOM == pytest.approx(rise, abs=0.05) and "r2 (10 W)" in result.warnings[0]


@pytest.mark.parametrize(
    "device, card",
    [
        ("D1 a 0 k", "d(is=1n rs=1)"),
        ("M1 a a 0 k", "vdmos(vto=2 kp=0.05 mu=-1.5)"),
        ("M1 a a 0 0 k w=1m l=1u", "nmos(level=1 vto=1 kp=20u)"),
        ("J1 a 0 0 k", "njf(vto=-2 beta=0.05 betatce=-0.5)"),
        ("Q1 a a 0 0 k", "npn(level=4 is=1e-15 re=3)"),
    ],
)
def test_each_kind_of_device_burns_what_it_does_in_a_deck_at_that_temperature(device, card):
    circuit = "I1 0 a 0.1", "Rs a 0 1k", device, f".model k {card}"
    (found,) = heated(*circuit, rth=300).devices
    volts = plain(*circuit, f".temp {found.temperature - 273.15}", ".options reltol=1e-6", ".op")["v(a)"][0]
    assert found.temperature - ROOM == pytest.approx(300 * volts * (0.1 - volts / 1e3), abs=0.05)


def test_what_cannot_follow_a_temperature_is_named():
    result = heated("V1 a 0 1", "M1 a a 0 0 k w=100u l=1u", ".model k nmos level=14", rth=100)
    assert "cannot hold m1" in result.warnings[0] and result.devices[0].temperature > ROOM


def test_a_named_subcircuit_is_one_part_whose_power_is_taken_at_its_pins(each_ngspice):
    circuit = "V1 a 0 10", "X1 a 0 pair", ".subckt pair p q", "R1 p m 50", "X2 m q one", ".ends"
    circuit += ".subckt one p q", "D1 p q k", ".model k d", ".ends"
    (whole,), (inner,) = (heated(*circuit, heat=name, rth=10).devices for name in ("X1", "x1.*"))
    assert (whole.name, inner.name) == ("x1", "x1.x2.d1") and whole.power > 10 * inner.power
    assert whole.power == pytest.approx(10 * (10 - 0.76) / 50, rel=0.01)


@pytest.mark.parametrize(
    "lines, watts",
    [
        ((".step param r list 10 20", ".op"), [10, 5]),
        ((".step param r 10 30 10", ".ac dec 1 1 10"), [10, 5, 10 / 3]),
        ((".step V1 list 10 20",), [40, 10]),
        ((".control", "op", "alter v1 20", "op", "reset", "alterparam r=40", "reset", "op", ".endc"), [40, 10, 2.5]),
        ((".dc v1 0 30 1",), [90]),
        ((".if (r > 20)", "V2 a 0 1", ".endif"), [10]),
    ],
)
def test_each_run_of_the_deck_is_a_case_and_the_worst_leads(lines, watts):
    result = heated(".param r=10", "V1 a 0 10", "R1 a 0 {r}", *lines, heat="r1", rth=1)
    assert [case.devices[0].temperature - ROOM for case in result.cases] == pytest.approx(watts, rel=1e-3)


@pytest.mark.parametrize(
    "lines, celsius",
    [
        ((".temp 25 60",), [60, 25]),
        ((".step temp list 25 60",), [60, 25]),
        ((".options temp=40",), [40]),
        ((".dc temp -10 70 1",), [70, -10]),
        ((".control", "set temp=50", "op", "option temp=60", "op", ".endc"), [60, 50]),
    ],
)
def test_the_decks_temperatures_are_followed_unless_an_ambient_replaces_them(lines, celsius):
    own, replaced = (heated("V1 a 0 1", "R1 a 0 1", *lines, heat="r1", rth=5, ambient=each) for each in (None, 350))
    assert [case.devices[0].temperature - 278.15 for case in own.cases] == pytest.approx(celsius)
    assert [case.devices[0].temperature for case in replaced.cases] == pytest.approx([355])


@pytest.mark.parametrize(
    "lines, watts",
    [
        (("V1 a 0 sin(0 10 1k)", ".tran 10u 2.3m"), 5),  # not over whole periods
        (("V1 a 0 sin(0 10 1k)", ".tran 2m"), 5),  # as LTspice writes it
        (("V1 a 0 pulse(0 10 0 0 0 2u 10u) Rser=10", ".tran 1m"), 0.5 + 0.5 / 15),  # with its edges and resistance
        (("V1 a 0 pulse(0 10 9m 1u 1u 1.5m 20m)", ".tran 10u 10m"), 10),  # a step, which would fall after the stop
        (("V1 a 0 pwl(0 0 1m 20 2m 10 9m 10 10m 0)", ".tran 10u 5m"), 10),
        (("V1 s 0 pulse(0 20 0 1u)", "R2 s a 10", "C1 a 0 10m", ".tran 10u 1m"), 10),  # far from settled at its stop
        (("V1 a b sin(0 6 1k)", "V2 b 0 sin(0 8 1.1k)", ".tran 10u 12m"), 5),
        (("B1 a 0 V=10*sin(2*pi*777*time)", ".tran 10u 10m"), 5),  # no source says what its period is
    ],
)
def test_the_mean_power_is_that_of_the_settled_circuit(lines, watts):
    (found,) = heated("R1 a 0 10", *lines, heat="r1", rth=10).devices
    assert found.signal_power == pytest.approx(watts, rel=0.015) and found.peak_temperature is None


def test_a_coarse_step_is_refined_until_the_power_has_converged():
    # Each edge leaves half of C V^2 in the resistor, in a time far below the deck's step.
    lines = "V1 s 0 pulse(0 10 0 1n 1n 50u 100u)", "R1 s a 1", "C1 a 0 1u", ".tran 20u 500u"
    assert heated(*lines, heat="r1", rth=100).devices[0].signal_power == pytest.approx(1.0, rel=0.02)


def test_a_circuit_that_never_settles_says_so():
    deck("I1 0 a pulse(0 1m 0 1u)", "C1 a 0 1m", "R2 a 0 1e15", "E1 b 0 a 0 1e3", "R1 b 0 1k", ".tran 10u 1m")
    assert "not settled" in cli("temperatures deck.cir --set r1.rth=1", 1).stdout


def test_the_peak_is_that_of_the_pulse_train_through_the_network():
    (found,) = heated(
        "V1 a 0 pulse(0 10 0 1n 1n 1m 10m)", "R1 a 0 10", ".tran 20u 50m", heat="r1", rth=10, cth=5e-4
    ).devices
    assert found.peak_temperature - ROOM == pytest.approx(100 * np.expm1(-1 / 5) / np.expm1(-10 / 5), rel=0.01)


def test_a_wide_swing_that_the_power_follows_is_refused():
    with pytest.raises(mg.InputError, match="no held temperature gives the answer"):
        heated("V1 a 0 pulse(0 10 0 1u 1u 1m 10m)", "R1 a 0 10 tc1=1e-2", ".tran 20u 50m", heat="r1", rth=20, cth=2e-5)


def test_the_margin_is_where_the_isothermal_power_touches_the_cooling_line(each_ngspice):
    circuit = "Vc c 0 10", "Vb b 0 0.7", "Q1 c b 0 n", NPN
    swept = plain(*circuit, ".options reltol=1e-7", ".dc temp 28 80 0.25")
    critical = np.max((next(iter(swept.values())) - 27) / (-10 * swept["i(vc)"] - 0.7 * swept["i(vb)"]))
    holds, lost = (heated(*circuit, rth=share * critical) for share in (0.5, 1.05))
    assert holds.passed and holds.margin == pytest.approx(2, rel=0.01)
    assert lost.runaway and lost.margin == pytest.approx(1 / 1.05, rel=0.01) and lost.devices[0].temperature is None
    on_sink = heated(*circuit, sinks=["q1=1"], rth=20)
    assert on_sink.sinks[0].largest_resistance == pytest.approx(critical - 20, rel=0.01)


@pytest.mark.parametrize("analysis", [".op", ".tran 1u 100u"])
def test_equal_transistors_hog_the_current_though_their_even_state_is_a_solution(analysis):
    pair = "Vc c 0 10", "Ie e 0 20m", "Q1 c 0 e n", "Q2 c 0 e n", NPN, analysis
    lost, holds = (heated(*pair, rth=rth) for rth in (400, 80))
    # The loop's gain is rth P (dI/dT)/I, with 0.107 W each and some 6 % for each kelvin.
    assert "takes the others' current" in lost.runaway[0] and 0.3 < lost.margin < 0.5
    assert holds.passed and holds.margin == pytest.approx(5 * lost.margin, rel=0.1)


def test_runaway_is_judged_under_the_load_and_not_at_rest():
    circuit = "Vc c 0 10", "Vb b 0 sin(0.6 0.15 1k)", "Q1 c b 0 n", NPN
    assert heated(*circuit, ".op", rth=400).passed and heated(*circuit, ".tran 10u 2m", rth=400).runaway


def test_a_failed_run_is_no_runaway():
    result = heated(PASS, "R1 out 0 10", "B1 x 0 V=sqrt(1m-time)", ".tran 10u 2m", rth=1)
    assert "ngspice says" in result.failures[0] and not result.runaway and not result.passed


def test_the_largest_sink_puts_its_hottest_member_at_the_limit_in_the_worst_case():
    circuit = PASS, "Iload out 0 1", "D1 in x d", "Ix x 0 1", ".model d d", ".temp 25 60"
    largest = heated(*circuit, sinks=["q1,d1=1"], rth=2).sinks[0].largest_resistance
    result = heated(*circuit, sinks=[f"q1,d1={largest}"], rth=2)
    assert result.devices[0].temperature == pytest.approx(423.15, abs=0.3)
    assert result.sinks[0].temperature == pytest.approx(333.15 + largest * sum(each.power for each in result.devices))
    assert heated(*circuit, sinks=["q1=1"], rth=20).sinks[0].largest_resistance == 0


def test_networks_from_files_give_what_the_reference_solver_does():
    write("pair.toml", 'format = 1\nstructure = "coupling"\nmatrix = [[10, 4], [4, 20]]')
    lines = "V1 a 0 1", "R1 a 0 1", "R2 a 0 0.5"
    coupled = heated(*lines, sinks=["r1,r2=pair.toml"])
    assert [each.temperature - ROOM for each in coupled.devices] == pytest.approx([18, 44])
    network = mg.load(EXAMPLES / "mounting.toml")
    expected = mg.solve(mg.Circuit().current("p", "0", "t", 2).device("n", network, "t 0"))["v(t)"][0]
    found = mg.temperatures(deck(*lines), thermal=[f"r2={EXAMPLES}/mounting.toml"])
    assert found.devices[0].temperature - ROOM == pytest.approx(expected, rel=1e-3) and expected > 85


def test_the_command_guards_a_design_and_writes_its_files():
    deck(PASS, "Iload out 0 sin(1 0.5 1k)", ".tran 2m")
    line = "temperatures deck.cir --sink Q1=3:1 --set rth=1.5 --set cth=1e-3 --json a.json --csv a.csv --plot a.png"
    assert "PASS" in cli(line).stdout and "TOO HOT: q1" in cli(f"{line} --limit 90C", 1).stdout
    report = json.loads(Path("a.json").read_text())
    (device,), (sink,) = report["devices"], report["sinks"]
    assert device["peak_temperature"] > device["signal_temperature"] > sink["temperature"] and not report["runaway"]
    (row,) = csv.DictReader(Path("a.csv").read_text().splitlines())
    assert (row["name"], row["power"]) == ("q1", "") and float(row["signal_power"]) == pytest.approx(
        device["signal_power"]
    )
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_with_no_thermal_data_it_lists_the_powers_and_what_to_give():
    deck(PASS, "R1 out 0 10")
    lines = cli("temperatures deck.cir").stdout.splitlines()
    assert [line.split()[0] for line in lines[2:4]] == ["q1", "r1"] and "--set q1.rth=" in lines[-1]


def test_none_of_the_decks_commands_is_run():
    touch = f"shell touch {Path.cwd()}/marker"
    write("inner.lib", f".control\n{touch}\n.endc\n*# {touch}\n")
    write(".spiceinit", f"{touch}\noption temp=50\n")
    result = heated(PASS, "R1 out 0 10", ".inc inner.lib", ".end", ".control", touch, "op", ".endc", rth=0)
    assert not Path("marker").exists() and result.devices[0].temperature == pytest.approx(323.15)


@pytest.mark.parametrize(
    "lines, option, message",
    [
        ((".control", "foreach x 1 2", "alter vb $x", "op", "end", ".endc"), "", "deck.cir:8: `foreach`"),
        ((".control", "alter vb `date`", "op", ".endc"), "", "deck.cir:8: a command that uses a variable"),
        ((".include nowhere.lib",), "", "deck.cir:7: cannot find the included file"),
        ((".step param x 1 1e9 1",), "", "deck.cir:7: this .step has over"),
        (("Q2 in b out unknown",), "", "ngspice says"),
        ((), "--heat Q2", "it has q1"),
        ((), "--set bf=3", "takes rth, cth"),
        ((), "--ambient 45", "ambiguous"),
        (("X1 0 g", ".global in", ".subckt g p", "R1 in p 1", ".ends"), "--heat x1", "the global node in"),
    ],
)
def test_what_cannot_be_followed_is_refused(lines, option, message):
    deck(PASS, "R1 out 0 10", *lines)
    assert message in cli(f"temperatures deck.cir --set rth=1 {option}", 2).stderr


@pytest.mark.parametrize("name, remedy", [("amp.asc", "SPICE Netlist"), ("amp.kicad_sch", "kicad-cli")])
def test_a_schematic_is_told_how_to_become_a_netlist(name, remedy):
    assert remedy in cli(f"temperatures {write(name, 'Version 4')}", 2).stderr


def test_measuring_does_not_break_a_boost_converter_with_an_ideal_capacitor():
    lines = "Vin in 0 5", "L1 in sw 22u", "M1 sw g 0 k", "Vg g 0 pulse(0 10 0 10n 10n 2.5u 5u)", "D1 sw out d"
    lines += "C1 out 0 10u", "R1 out 0 10", ".model k vdmos(vto=2 kp=10 rd=20m)", ".model d d(is=1u)", ".tran 50n 1.5m"
    result = heated(*lines, heat="d1", rth=10)
    assert result.passed and result.devices[0].signal_power == pytest.approx(0.94 * 0.36, rel=0.1)


@pytest.mark.slow
def test_a_deck_that_fails_at_tighter_tolerances_is_still_answered():
    coarse = write("coarse.cir", (EXAMPLES / "buck.cir").read_text().replace(".tran 5n", ".tran 20n"))
    high_side = next(each for each in mg.temperatures(coarse, set={"rth": 60}).devices if each.name == "m1")
    assert high_side.signal_temperature == pytest.approx(374.35, abs=1.5)  # from ngspice 44, which runs at them
