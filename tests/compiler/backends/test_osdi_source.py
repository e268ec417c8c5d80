"""The C of a compiled model and its build, with no simulator."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from modelgen.checks.doctor import doctor
from modelgen.compiler.backends.osdi.printer import string
from modelgen.compiler.targets import TARGETS
from modelgen.core.files import one_line
from modelgen.simulation.drivers import openvaf
from modelgen.simulation.drivers.process import find_compiler
from tests.support import EXAMPLES, cli, write

DRIVER = Path(__file__).with_name("osdi_driver.c")
SANITISERS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")
AWKWARD = 'a "quote" \\ ??/ ??) */ /* %s %n \u00b5 \\\n#error text\n\\'


def output_of(command, text=""):
    done = subprocess.run(command, input=text, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def build_driver(card, *flags, **options):
    shutil.copy(mg.export(card, "out", to="osdi", **options)[2], "model.c")
    output_of([*find_compiler(), "-std=c99", *flags, "-I.", str(DRIVER), "-o", "driver", "-lm"])


def driven(points=(), device=0, version=44, tnom=27, time=0):
    """The nodes' units, and a row for each point."""
    text = "\n".join(" ".join(map(str, point)) for point in points)
    units, *rows = output_of(["./driver", *map(str, (device, version, tnom, time))], text).split("\n")
    return np.array(units.split()), np.array([row.split() for row in rows], float)


def worst_slope_error(device=0, wrong_by=1.0):
    """Of both Jacobians against central differences, over the largest slope of the row."""
    units, _ = driven(device=device)
    size, random, worst = len(units), np.random.default_rng(1), 0.0
    steps = np.where(units == "K", 1e-3, 1e-6)
    for _ in range(8):
        point = np.where(units == "K", random.uniform(1, 60, size), random.uniform(-0.3, 0.7, size))
        _, rows = driven([point, *(point + np.diag(steps)), *(point - np.diag(steps))], device)
        slopes = wrong_by * rows[0, 2 * size :].reshape(2 * size, size) * steps
        flows = rows[1:, : 2 * size]
        differences = (flows[:size] - flows[size:]).T / 2
        round_off = 1e-14 * (np.abs(flows).max(axis=0) + np.abs(slopes / steps) @ np.abs(point))
        allowed = np.abs(slopes) + round_off[:, None] / 1e-5 + 1e-300
        assert np.isfinite(rows).all()
        worst = max(worst, (np.abs(slopes - differences) / allowed).max())
    return worst


def resistor(name="two"):
    model = mg.Model(name)
    model.resistor(*model.pins("a b"), 2)
    return mg.Card(model)


@pytest.mark.parametrize(
    "model",
    ["hbv", str(EXAMPLES / "fet.py"), pytest.param("hbt_gummel", marks=pytest.mark.slow)],
    ids=lambda m: Path(m).stem,
)
def test_the_jacobians_are_the_slopes_of_the_currents_and_charges(model):
    build_driver(mg.load(model), freeze=True)
    assert worst_slope_error() < 1e-5 < worst_slope_error(wrong_by=1.0001)


@pytest.mark.slow
def test_both_transistors_of_a_library_have_true_jacobians_under_the_sanitisers():
    build_driver(mg.load("gummel_poon", "gaas_hbt"), *SANITISERS)
    assert worst_slope_error(0) < 1e-5 and worst_slope_error(1) < 1e-5


def test_the_shortcuts_of_a_transient_keep_the_currents_and_ngspice_42_gives_tnom_in_kelvin():
    write("q.lib", ".model q npn is=1e-14 bf=100 xtb=1.5 cje=1p tf=1n\n")  # assumed
    build_driver(mg.load("gummel_poon", "q.lib:q", {"rth": 100}), freeze=True)
    units, _ = driven()
    # The collector, base and thermal pins creep, so that most points take a kept tangent or kept laws.
    points = np.zeros((2000, len(units)))
    points[:, 0], points[:, 1] = 3, 0.7 + 5e-6 * np.arange(2000)
    points[:, list(units).index("K")] = 20 + 1e-3 * np.arange(2000)
    exact, kept = (driven(points, time=time)[1][:, :2] for time in (0, 1e-9))
    assert 0 < np.abs(kept / exact - 1).max() < 1e-5

    at_50, at_27 = (driven(points[:1], tnom=tnom)[1][0, 0] for tnom in (50, 27))
    assert driven(points[:1], version=42, tnom=323.15)[1][0, 0] == pytest.approx(at_50, rel=1e-9)
    assert at_27 > 10 * at_50


def test_users_text_stays_text():
    write("text.c", f"#include <stdio.h>\nint main(void) {{ fputs({string(AWKWARD)}, stdout); }}\n")
    output_of([*find_compiler(), "-std=c99", "text.c", "-o", "text"])
    assert output_of(["./text"]) == one_line(AWKWARD)

    model = mg.Model("int")
    model.description = AWKWARD
    a, b = model.pins("linux device")
    gain = model.parameter("unix", 2, description=AWKWARD)
    model.current(a, b, model.define("double", gain * (a - b) ** 3, description=AWKWARD, output=True))
    build_driver(mg.Card(model), "-std=gnu99", "-trigraphs")
    assert driven([[2, 0]])[1][0, :2] == pytest.approx([16, -16])


@pytest.mark.slow
@pytest.mark.parametrize("as_parameters", [True, False])
def test_a_model_may_use_any_name_that_the_c_does(as_parameters):
    def model_with(names):
        model = mg.Model("names")
        a, b = model.pins("a b")
        kelvin, total = model.self_heating(rth=100), 0
        off = model.parameter("off", 0)  # so that the library has two devices
        drop = model.junction_voltage("drop", a, b, 1e-14)
        for n, name in enumerate(names, 1):
            try:
                total += model.parameter(name, n) if as_parameters else model.define(name, (n + drop) ** 2 / kelvin)
            except mg.InputError:  # the model has it already
                continue
        model.current(a, b, total * drop * kelvin)
        model.charge(a, b, off * drop)
        return mg.Card(model)

    source = re.sub(r'//.*|".*"', "", mg.export(model_with(["one"]), "plain", to="osdi")[2].read_text())
    words = set(re.findall(r"\b[a-z][a-z0-9_]*\b", source)) | {"exp", "linux", "errno"}
    legal = [word for word in sorted(words) if not any(t.is_reserved("parameter", word) for t in TARGETS.values())]
    build_driver(model_with(legal))
    assert worst_slope_error() < 1e-5


def test_the_source_builds_as_its_header_says_and_exports_only_the_interface(monkeypatch):
    monkeypatch.setattr(openvaf, "_compile", lambda *_: pytest.fail("OpenVAF was called"))
    library, wrapper, source = mg.export(resistor(), ".", to="osdi")
    assert [library.name, wrapper.name, source.name] == ["two.osdi", "two_osdi.lib", "two.c"]
    library.unlink()
    usage = re.search(r"Usage: +(.*?);", re.sub(r"\n// +", " ", source.read_text()))[1]
    output_of(shlex.split(usage))
    symbols = {line.split()[-1] for line in output_of(["nm", "-D", "--defined-only", "two.osdi"]).splitlines()}
    assert symbols == {"OSDI_VERSION_MAJOR", "OSDI_VERSION_MINOR", "OSDI_NUM_DESCRIPTORS", "OSDI_DESCRIPTORS"}


def test_a_users_own_c_file_is_not_overwritten():
    write("two.c", "int main(void) {}\n")
    with pytest.raises(mg.InputError, match="two.c"):
        mg.export(resistor(), ".", to="osdi")
    assert [path.name for path in Path().glob("two*")] == ["two.c"]


def test_cc_names_the_compiler_and_doctor_says_which(monkeypatch):
    script = f'#!/bin/sh\necho "$1" >> {Path.cwd()}/calls\nexec {shlex.join(find_compiler())} "$@"\n'
    Path(write("my cc", script)).chmod(0o755)
    monkeypatch.setenv("CC", "'./my cc' -DMINE")
    mg.export(resistor(), "out", to="osdi")
    assert Path("calls").read_text() == "-DMINE\n"
    assert "my cc" in next(each.detail for each in doctor() if each.name == "cc")


@pytest.mark.parametrize(
    ("variable", "value", "words"), [("CC", "absent-cc", "CC names absent-cc"), ("PATH", "", "no C compiler")]
)
def test_without_a_compiler_nothing_is_written(monkeypatch, variable, value, words):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setitem(sys.modules, "ziglang", None)
    monkeypatch.setenv(variable, value)
    said = cli("export hbv --to osdi -o out", 3).output
    assert words in said and "ziglang" in said and not Path("out").exists()
