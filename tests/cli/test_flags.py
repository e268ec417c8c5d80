"""The effect of each flag that no other test uses."""

import json
import re
from pathlib import Path

import click
import numpy as np
import pytest

import modelgen as mg
from modelgen.cli import main
from tests.support import EXAMPLES, ROOT, cli, interface, write

DIODE = f"{EXAMPLES}/diode.py:model"
FINGERS = f"fingers {EXAMPLES}/fingers.toml --points 15"
FIT = f"fit hbt_gummel {EXAMPLES}/gummel.csv"
MULTIPLIER = "multiplier hbv --frequency 78GHz --harmonics 5 --z 1=20+100j --z 3=20+40j"
TWO_TONE = "two-tone gummel_poon --card gaas_hbt --frequency 1.8GHz --ic 2mA --vce 3 --power -25dBm --spacing 1MHz"


def as_json(command):
    return json.loads(cli(f"{command} --json -").stdout)


def as_columns(command):
    return np.genfromtxt(cli(command).stdout.splitlines(), delimiter=",", names=True)


def pumped(flags):
    return as_json(f"{MULTIPLIER} {flags}")["points"][0]


def two_tone(flags=""):
    """A flag that is given again replaces the first."""
    return as_json(f"{TWO_TONE} --order 3 {flags}")


def test_every_flag_appears_in_a_test():
    context = click.Context(main, **main.context_settings)
    commands = [main, *(main.get_command(context, name) for name in main.list_commands(context))]
    spellings = {each for command in commands for option in command.get_params(context) for each in option.opts}
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    used = set(re.findall(r"(?<![\w-])--?[A-Za-z][a-z-]*", tests))
    assert "--freeze" in spellings and {flag for flag in spellings if flag.startswith("-")} - used == set()


@pytest.mark.parametrize("line, code", [("list", 0), ("nonsense", 2), ("show nothing", 2), ("list --nonsense", 2)])
def test_a_slip_on_the_command_line_is_exit_code_2(line, code):
    cli(line, code)


def test_version_and_help():
    assert cli("--version").output == f"modelgen, version {mg.__version__}\n"
    assert "Exit codes" in cli("--help").output
    assert "Write a model as Verilog-A" in cli("export -h").output


def test_freeze_leaves_only_the_instance_parameters_and_those_kept():
    cli("export gummel_poon --card gaas_hbt --freeze --keep bf -o out")
    for file in ("out/gaas_hbt.va", "out/gaas_hbt.lib"):
        assert set(interface(file)["parameters"]) == {"m", "area", "dtemp", "rth", "cth", "bf"}


def test_to_and_output_choose_the_files_and_their_folder():
    cli(f"export {DIODE} --to veriloga --output there")
    assert list(Path("there").iterdir()) == [Path("there/diode.va")]


def test_after_prints_the_equations_as_that_pass_leaves_them():
    command = f"passes {DIODE} --set rs=0 --freeze --after"
    assert "node inner" in cli(f"{command} fold").output
    assert "node inner" not in cli(f"{command} collapse").output


def test_time_limit_fails_a_run_that_takes_longer():
    assert "timed out after 1e-06 s" in cli(f"check {DIODE} --simulator ngspice --time-limit 1us", 1).output


def test_pin_from_and_to_set_the_swept_axis():
    columns = as_columns(f"sweep {DIODE} iv --pin c --from -600mV --to 0.2 --points 5")
    assert columns["v_c"] == pytest.approx([-0.6, -0.4, -0.2, 0, 0.2])
    assert not columns["v_a"].any() and columns["i_a"][0] > 1e-5


def test_ambient_sets_the_temperature_of_an_idle_device():
    assert as_json("op hbv --ambient 85C")["temperature"] == pytest.approx(358.15)
    assert as_columns(f"sweep {DIODE} iv --points 2 --ambient 250K")["temperature"] == pytest.approx(250)
    assert pumped("--power 1nW --ambient 350K")["temperature"] == pytest.approx(350, abs=0.01)
    assert as_json(f"{FINGERS} --ib 1nA --vce 1 --ambient 320K")["temperatures"][-1] == pytest.approx(
        [320] * 2, abs=0.01
    )


def test_no_refine_keeps_the_direct_extraction():
    assert "refined" not in cli(f"{FIT} --no-refine -o direct.toml").output
    direct, refined = (mg.fit(EXAMPLES / "gummel.csv", refine=refine).card.values for refine in (False, True))
    assert mg.load("hbt_gummel", "direct.toml").values == direct != refined


def test_min_current_leaves_out_smaller_currents():
    def points(flags):
        return int(re.search(r"^ic +all +(\d+)", cli(f"{FIT} --no-refine {flags} -o card.toml").output, re.M)[1])

    measured = np.loadtxt(EXAMPLES / "gummel.csv", delimiter=",", skiprows=2)[:, 3]
    assert points("--min-current 1uA") == np.sum(measured >= 1e-6) < points("")


@pytest.mark.parametrize("unit, kelvin", [("K", 220), ("c", 493.15)])
def test_temperature_unit_settles_a_bare_temperature(unit, kelvin):
    rows = re.findall(r"^300,(.*\n)", (EXAMPLES / "gummel.csv").read_text(), re.M)
    write("one.csv", "vbe,ib,ic\n" + "".join(rows))
    command = "fit hbt_gummel one.csv --temperature 220 -o card.toml"
    cli(command, 2)
    assert f"{kelvin:.2f} K" in cli(f"{command} --no-refine --temperature-unit {unit}").output


def test_losses_stand_between_the_flanges_and_the_diode():
    bare, lossy = pumped("--power 10mW"), pumped("--power 100mW --input-loss 10dB --output-loss 20dB")
    assert lossy["output_power"] == pytest.approx(bare["output_power"], rel=1e-6)
    assert lossy["flange_power"] == pytest.approx(bare["flange_power"] / 100, rel=1e-6)


def test_output_harmonic_chooses_the_power_that_counts():
    third, fifth = (pumped(f"--power 10mW --z 5=20+20j --output-harmonic {n}") for n in (3, 5))
    assert third["absorbed_power"] == pytest.approx(fifth["absorbed_power"])
    assert 0 < fifth["output_power"] < third["output_power"] / 10


def test_optimize_beats_the_given_impedances():
    mistuned = "--power 10mW --z 1=20+60j"
    assert pumped(f"{mistuned} --optimize")["efficiency"] > 2 * pumped(mistuned)["efficiency"]


def test_ib_and_vce_drive_the_fingers():
    low, high = (as_json(f"{FINGERS} --ib {ib} --vce 2") for ib in ("0.1mA", "0.2mA"))
    assert low["vce"][-1] == 2
    assert sum(high["currents"][-1]) == pytest.approx(2 * sum(low["currents"][-1]), rel=0.2)


def test_the_ballast_that_stable_to_finds_delays_collapse_to_that_power():
    command = f"{FINGERS} --ib 0.4mA --vce 18"
    bare = as_json(f"{command} --stable-to 160mW")
    ballasted = as_json(f"{command} --ballast {bare['least_ballast']}")
    assert bare["onset"]["power"] < 0.12 and 0.16 <= ballasted["onset"]["power"] < 0.165


def test_ic_and_vce_set_the_amplifiers_dissipation():
    rise = mg.load("gummel_poon", "gaas_hbt").values["rth"] * 1e-3 * 2
    assert two_tone("--ic 1mA --vce 2 --power -50dBm")["temperature"] == pytest.approx([300.15 + rise], abs=0.05 * rise)


def test_spacing_lists_the_rows():
    assert two_tone("--spacing 1kHz:100kHz:3")["spacing"] == pytest.approx([1e3, 1e4, 1e5])


@pytest.mark.parametrize("flag, value", [("--source", 200), ("--load", 200), ("--order", 5), ("--ambient", 350)])
def test_the_amplifiers_flags_reach_the_study(flag, value):
    settings = {"order": 3, flag.removeprefix("--"): value}
    order = settings.pop("order")
    amplifier = mg.Amplifier(mg.load("gummel_poon", "gaas_hbt"), 1.8e9, 2e-3, 3, 10**-5.5, **settings)
    expected = mg.two_tone(amplifier, [1e6], order=order).lower
    assert two_tone(f"{flag} {value}")["lower"] == pytest.approx(expected, abs=1e-6)
    assert two_tone()["lower"] != pytest.approx(expected, abs=1e-3)
