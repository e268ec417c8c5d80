"""`fit` as a user meets it: the example FET, its card, its messages and its report."""

import base64
import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import skrf

import modelgen as mg
from modelgen.cli import progress
from tests.support import EXAMPLES, NGSPICE, cli, simulate, write

FET, DATA = f"{EXAMPLES}/fet.py", f"{EXAMPLES}/fet.csv"
TRUE = {"ipk": 0.065, "vpk": -0.7, "slope": 1.6, "vknee": 1.1, "gds": 4e-4, "rth": 60}  # as the file states
FIT = f"fit {FET} {DATA}"
RESISTOR = """
import modelgen as mg
model = mg.Model("resistor")
a, b = model.pins("a b")
model.current(a, b, (a - b) / model.parameter("r", 1, "Ohm", gt=0))

@model.extraction
def extraction(card, curves):
    region = lambda curve, reading: {region}
    return {result}
"""
PLAN = 'mg.Extraction({"r": mg.Guess(10, low=1e-3)}, region=region, left_out="above 1 V")'


@pytest.fixture(scope="module")
def fitted():
    return mg.fit(DATA, model=FET, free=list(TRUE))


def images(page):
    return [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)"', page)]


def resistor(region="curve.voltage('a') < 1.01", result=PLAN):
    """50 Ohm up to 1 V, and half the current above."""
    rows = [f"{v:.1f},{v / (50 if v < 1.01 else 100):.6g}" for v in np.linspace(0.1, 1.5, 15)]
    write("iv.csv", "\n".join(["# Temperature = 27 C", "v,i", *rows]))
    return write("resistor.py", RESISTOR.format(region=region, result=result))


def test_the_example_fet_comes_back_within_its_uncertainties(fitted):
    assert {each.name for each in fitted.estimates if each.status == "fitted"} == set(TRUE)
    for each in fitted.estimates:
        assert abs(each.value - TRUE[each.name]) < 3 * each.uncertainty < 0.2 * abs(each.value), each


def test_the_stated_errors_are_those_of_the_saved_card_in_ngspice(fitted):
    fitted.save("fet.toml")
    card, rows, errors = mg.load(FET, "fet.toml"), np.loadtxt(DATA, delimiter=",", skiprows=4), []
    for curve in rows.reshape(5, 20, 3):
        circuit = mg.Circuit(300.15).voltage("vg", "g", "0", curve[0, 0]).voltage("vd", "d", "0")
        found = simulate(NGSPICE, circuit.device("x", card, "d g 0 dt"), mg.Sweep("vd", 0.4, 8, 20), ["i(vd)"])
        errors += list(np.abs(-1e3 * found["i(vd)"] / curve[:, 2] - 1))
    (row,) = fitted.errors
    assert (row.file, row.reading, row.points) == (DATA, "I(d)", 100)
    assert (row.mean, row.median, row.worst) == pytest.approx(
        [f(errors) for f in (np.mean, np.median, np.max)], rel=0.01
    )
    assert row.mean < 0.005 and card.fit["mean_errors"]["I(d)"] == round(row.mean, 5)
    assert all(card.entries[name].source == "fitted" and "uncertainty" in card.entries[name].note for name in TRUE)


def test_a_fit_starts_from_a_card_and_holds_what_is_set(fitted):
    fitted.save("start.toml")
    done = cli(f"{FIT} --card start.toml --set RTH=60 --free ipk,C0 --json - -o next.toml")
    card, content = mg.load(FET, "next.toml"), json.loads(done.stdout)
    assert card.values["vpk"] == fitted.card.values["vpk"] and card.values["rth"] == 60
    assert {name for name, entry in card.entries.items() if entry.source != "assumed"} == {"ipk"}
    statuses = {each["name"]: each["status"] for each in content["estimates"]}
    assert (statuses["ipk"], statuses["c0"]) == ("fitted", "undetermined")
    assert content["values"]["ipk"] == card.values["ipk"] == pytest.approx(0.065, rel=0.01)
    assert "Not determined by the data, and so assumed: c0" in done.stderr and "output curve" in done.stderr
    again = mg.fit(DATA, model=fitted.card, set={"rth": 60}, free="ipk")
    assert again.card.values["ipk"] == pytest.approx(card.values["ipk"], rel=1e-4)


def test_a_poor_fit_is_called_poor(fitted):
    assert fitted.warnings == ["all of the data is at one temperature, so rth rests on assumed temperature laws"]
    assert re.search(r"warning: the fit is poor: .*% in I\(d\)", cli(f"{FIT} --free gds -o x.toml", 1).stderr)
    assert "POOR" in Path("x.toml").read_text().splitlines()[1] and mg.load(FET, "x.toml") and not fitted.poor


@pytest.mark.parametrize(
    "model, name, value, bias",
    [
        ("gummel_poon --card gaas_hbt", "tf", 3e-12, "--bias b=20uA --bias c=2"),
        (FET, "c0", 60e-15, "--bias g=-0.5 --bias d=3 --bias s=0.1"),
        (FET, "c0", 60e-15, "--bias d=3"),
        ("hbv --card uva_nrl_1174", "nd", 9e22, "--bias p=2"),
    ],
    ids=["a current", "a lifted source", "a grounded gate", "a one-port"],
)
def test_a_swept_touchstone_file_is_fitted_at_its_own_bias_and_temperature(model, name, value, bias):
    file = "a.s1p" if model.startswith("hbv") else "a.s2p"
    cli(f"sweep {model} sparams --set {name}={value} {bias} --ambient 85C --points 8 --touchstone {file}")
    cli(f"fit {model} {file} --free {name} -o x.toml")
    card = mg.load(model.split()[0], "x.toml")
    assert card.values[name] == pytest.approx(value, rel=1e-3, abs=0) and card.fit["temperatures"] == [358.15]


def test_touchstone_files_are_de_embedded_and_drawn():
    cli(f"sweep {FET} sparams --set c0=60f --set tau=3p --bias g=-0.5 --bias d=3 --points 12 --touchstone bare.s2p")
    device = skrf.Network("bare.s2p")
    omega = 2j * np.pi * device.f[:, None, None]
    pads, leads = omega * 40e-15 * np.eye(2), (2 + omega * 30e-12) * np.eye(2)
    for name, y in {"open": 0, "short": np.linalg.inv(leads), "fet": np.linalg.inv(device.z + leads)}.items():
        skrf.Network(frequency=device.frequency, s=skrf.network.y2s(pads + y)).write_touchstone(name)
    command = f"fit {FET} fet.s2p --temperature 27C --bias vgs=-0.5,vds=3 --free c0 --free tau -o x.toml"
    cli(f"{command} --open open.s2p --short short.s2p --report fit.html")
    values = mg.load(FET, "x.toml").values
    assert (values["c0"], values["tau"]) == pytest.approx((60e-15, 3e-12), rel=1e-3, abs=0)
    (image,) = images(Path("fit.html").read_text())
    assert all(f"S{entry}, " in image for entry in (11, 12, 21, 22))
    assert "is an input" in cli(f"{command} --open open.s2p --short short.s2p --json short.s2p", 2).output


def test_a_model_declares_its_extraction_and_the_report_shows_what_was_left_out():
    model, name = resistor(), "<b>$x^$&.csv"
    shutil.copy("iv.csv", name)
    done = cli(f"fit {model} '{name}' --report fit.html --json fit.json -o r.toml")
    assert mg.load(model, "r.toml").values["r"] == pytest.approx(50) and "above 1 V" in done.output
    (row,) = json.loads(Path("fit.json").read_text())["errors"]
    assert (row["points"], row["all_points"]) == (10, 15)
    assert (row["worst"], row["all_mean"], row["all_worst"]) == pytest.approx((0, 1 / 3, 1), abs=1e-4)
    page = Path("fit.html").read_text()
    assert "<b>$x" not in page and "&lt;b&gt;$x^$&amp;.csv" in page and not re.search(r'(src|href)="(?!#|data:)', page)
    (image,) = images(page)
    panel = ElementTree.fromstring(image).find(".//*[@id='axes_1']")
    runs = panel.findall(".//{*}g[@style]")
    hollow = ["fill-opacity: 0" in run.get("style") for run in runs for _ in run.findall("{*}use")]
    assert (len(hollow), sum(hollow)) == (15, 5)
    cli(f"fit {model} '{name}' --report fit.html --json fit.json -o r.toml")  # its own files are replaced


@pytest.mark.parametrize(
    "mistake, message",
    [
        ({"region": "curve.volts > 0"}, "resistor.py:9: AttributeError"),
        ({"region": "[1, 2]"}, "one for each bias"),
        ({"result": "mg.Extraction({'r': 10})"}, "resistor.py:10: Extraction: guesses must be"),
        ({"result": "mg.Extraction({'rr': mg.Guess(10)})"}, "did you mean r?"),
        ({"result": "None"}, "must return an Extraction"),
    ],
)
def test_a_mistake_in_an_extraction_is_named(mistake, message):
    assert message in cli(f"fit {resistor(**mistake)} iv.csv -o r.toml", 2).output


@pytest.mark.parametrize(
    "command, message",
    [
        (FIT, "--free"),
        (f"{FIT} --free ipkk", "did you mean ipk"),
        (f"{FIT} --free ipk --no-refine", "only to a model's direct extraction"),
        (f"{FIT} --free ipk --plot fit.png", "use --report"),
        (f"{FIT} --free ipk --bias other.s2p=vgs=1", "not among the files"),
        (f"{FIT} --free ipk --bias vgs=0,5", "cannot read --bias"),
        (f"{FIT} --free ipk --bias vgs=0 --bias vgs=1", "both 0 and 1"),
        (f"{FIT} --free ipk --report x.toml", "same file name"),
        (f"{FIT} --free ipk --report {FET}", "is an input"),
        (f"{FIT} --free ipk vpk", "vpk is a parameter"),
        (f"{FIT} --free ipk --report fit.pdf", "name it .html"),
        (f"fit {DATA} {DATA}", "not a model"),
        (f"fit gummel_pon {DATA}", "did you mean gummel_poon"),
        (f"fit card.toml {DATA}", "--card"),
        (f"fit hbt_gummel {DATA} --card algaas_3x30", "--card does not apply"),
        (f"fit hbt_gummel {DATA} --open open.s2p", "--open does not apply"),
        (f"fit foster {DATA} --report fit.html", "no --report"),
        (f"fit foster {DATA} --free rth", "no --free"),
    ],
)
def test_a_wrong_command_is_refused_and_writes_nothing(command, message):
    assert message in cli(f"{command} -o x.toml", 2).output
    assert not list(Path().iterdir())


@pytest.mark.parametrize("flags", ["-o mine.txt", "-o x.toml --report mine.txt", "-o x.toml --json mine.txt"])
def test_an_overwrite_is_refused_before_the_files_are_read(flags):
    write("mine.txt", "my notes")
    assert "not written by modelgen" in cli(f"fit {FET} absent.csv --free ipk {flags}", 2).output


def test_only_a_long_fit_shows_its_steps(monkeypatch):
    command = f"fit {resistor()} iv.csv -o r.toml"
    monkeypatch.setattr(progress, "QUIET_SECONDS", 1e9)
    assert "step 1 of" not in cli(command).stderr
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    assert "step 1 of" in cli(command).stderr


def test_the_older_fits_write_json_and_hbt_gummel_a_report():
    cli(f"fit hbt_gummel {EXAMPLES}/gummel.csv --no-refine --report fit.html --json fit.json -o x.toml")
    content, card = json.loads(Path("fit.json").read_text()), mg.load("hbt_gummel", "x.toml")
    assert content["values"] == {name: card.values[name] for name in card.entries}
    page = Path("fit.html").read_text()
    assert f"{100 * card.fit['ic_mean_error']:.1f}"[:-1] in page and len(images(page)) == 1
    network = json.loads(cli(f"fit foster {EXAMPLES}/zth.csv --set rth=1.5 --json - -o zth.toml").stdout)
    assert sum(network["r"]) == pytest.approx(1.5, rel=0.02)
