from pathlib import Path

import pytest

import modelgen as mg
from modelgen.simulation.drivers import ngspice
from tests.support import EXAMPLES, cli, write
from tests.workloads.vendor_parts import compare, parts_in

LIBRARY = """* A Darlington of our own; every value is assumed.
.param shunt=8k
.model body d is=1p
.subckt half c b e size=1
q1 c b e power area={size}
.model power npn is=5p bf=100 vaf=150 ikf=3 br=4 re=0.2 rb=1 rc=0.1 xtb=1.5
.ends
.subckt other a b
r1 a b 1
.ends
.SUBCKT DAR1 1 2 3
X1 1 2 4 half size=0.1
X2 1 4 3 half
R1 2 4 {shunt}
R2 4 3 150
D1 3 1 body
.ENDS
"""


def run(library, line, volts=3, more=""):
    text = f"t\n.include {library}\nvc c 0 {volts}\nib 0 b 1m\n{line}\n{more}\n.options reltol=1e-6\n.op\n.end\n"
    return {name: values[0] for name, values in ngspice.run_deck(Path.cwd(), text)[0].items()}


@pytest.mark.parametrize("volts", [-1, 0.9, 3])
def test_the_whole_part_is_kept(volts):
    write("vendor.lib", LIBRARY)
    cli("convert vendor.lib --part dar1 --set rth=0 -o .")
    expected = run("vendor.lib", "x1 c b 0 DAR1", volts)["i(vc)"]
    Path("vendor.lib").unlink()
    assert run("DAR1.lib", "x1 c b 0 dt DAR1", volts)["i(vc)"] == pytest.approx(expected, rel=1e-4)
    assert "other" not in Path("DAR1.lib").read_text().split(".ends DAR1")[0]


@pytest.mark.parametrize(
    "options, line, rth",
    [
        ("--set rth=2", "x1 c b 0 dt DAR1", 2),
        ("--set rth=2", "x1 c b 0 dt DAR1 rth=3", 3),
        (f"--thermal {EXAMPLES}/heat_sink.toml", "x1 c b 0 dt DAR1", 1),
        ("--set rth=2 --pins b,c,e", "x1 b c 0 DAR1", 2),
    ],
)
def test_rth_is_the_whole_parts(options, line, rth):
    write("vendor.lib", LIBRARY)
    cli(f"convert vendor.lib --part DAR1 {options} -o .")
    point = run("DAR1.lib", line)
    assert point.get("v(dt)", point.get("v(x1.dt)")) == pytest.approx(-3 * point["i(vc)"] * rth, rel=5e-3)


def test_a_part_by_the_compiled_route(osdi_ngspice):
    write("vendor.lib", LIBRARY)
    part = mg.convert_part("vendor.lib", "DAR1", ".", to="osdi", set={"rth": 0}, name="hot")
    assert {path.suffix for path in part.paths} == {".lib", ".osdi", ".c"}
    loading = "\n".join([".control", *(f"pre_osdi {path}" for path in part.paths if path.suffix == ".osdi"), ".endc"])
    expected = run("vendor.lib", "x1 c b 0 DAR1")["i(vc)"]
    assert run("hot.lib", "x1 c b 0 dt hot", more=loading)["i(vc)"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "options, cause",
    [
        ("--part other", "no transistor"),
        ("--part dar2", "did you mean DAR1"),
        ("--part dar1 --pins 1,2", "cannot make the pins"),
    ],
)
def test_refusals(options, cause):
    write("vendor.lib", LIBRARY)
    assert cause in cli(f"convert vendor.lib {options} -o out", 2).stderr


def test_an_argument_that_only_ngspice_can_place_is_refused():
    write("vendor.lib", LIBRARY.replace("e size=1", "e size=1 shunt=2").replace("size=0.1", "size={shunt}"))
    assert "vendor.lib:12: shunt may mean" in cli("convert vendor.lib --part dar1 -o out", 2).stderr


@pytest.mark.slow
def test_a_sample_of_vendors_parts_matches_their_subcircuits(corpus):
    errors = [compare(*part) for part in parts_in(corpus / "parts")[::23]]
    solved = [error for error in errors if not str(error).startswith("left out")]
    assert len(solved) > 4 and all(isinstance(error, float) and error < 1e-3 for error in solved), errors
