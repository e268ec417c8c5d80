import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import modelgen as mg
from tests.support import write


def read(text, name="q", encoding="utf-8", **options):
    return mg.load("gummel_poon", f"{write('parts.lib', text, encoding)}:{name}", **options)


@pytest.mark.parametrize(
    "text",
    [
        ".model q npn(is=15e-15 bf=1200 vaf=1e6 re=1e-3)",
        ".MODEL Q NPN IS = 15fA, BF=1k2, VA=1MEG, RE=1M",
        ".model q npn (is=15f ; saturation\r\n* between\r\n\r\n  +bf=1.2k $ gain\r\n+ vaf=1meg re=1mOhm\r\n",
        ".model q npn(is=15f bf=1200 + vaf=1e6 re=.001 mfg=Some Vendor Vceo=40 Icrating=200m))",
        ".model base npn(is=15f bf=5 vaf=1e6)\n.model q ako:base npn(bf=1200 re=1m)",
        ".param g=600 k='g * 2'\n.model q npn is={agauss(15f, 1f, 3)} bf='k' vaf={10**6} re={1/(k-200)}",
        ".param g=1\n.subckt part c b e params: g=1200\nQ1 c b e q\n.model q npn is=15f bf={g} vaf=1e6 re=1m\n.ends",
        ".model q npn is=15f bf=1200 vaf=1e6 re=1m\n.model q NPN(IS=15f BF=1.2k VAF=1meg RE=1m)",
    ],
    ids=range(8),
)
def test_every_way_of_writing_one_card(text):
    values = read(text).values
    assert [values[name] for name in ("is", "bf", "vaf", "re")] == pytest.approx([15e-15, 1200, 1e6, 1e-3], abs=0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"])
def test_encodings(encoding):
    assert read("* 25 °C\n.model q pnp tr=2µ\n", encoding=encoding).values["tr"] == 2e-6


def test_sections_and_includes():
    write("sub/Gains.inc", ".param scale=2")
    text = ".inc sub\\gains.inc\n.lib slow\n.param g=10\n.lib parts.lib q\n.endl\n"
    text += ".lib fast\n.param g=30\n.lib 'parts.lib' q\n.endl\n"
    text += ".lib q\n.model q npn bf={g*scale}\n.endl"
    assert [read(text, section=section).values["bf"] for section in ("slow", "FAST")] == [20, 60]
    with pytest.raises(mg.InputError, match="--section"):
        read(text)


def test_namesakes_can_be_chosen_by_number_or_subcircuit():
    text = ".model q npn bf=1\n.subckt part c b e\n.model q npn bf=2\n.ends"
    with pytest.raises(mg.InputError, match=r"q@2  parts.lib:3, subcircuit part"):
        read(text)
    assert [read(text, name).values["bf"] for name in ("q@1", "q@2", "part")] == [1, 2, 2]


@pytest.mark.parametrize(
    "text, note",
    [
        (".model q npn bf=1k2", "1k2 is read as 1200"),
        (".model q npn colour=3", "unknown parameter 'colour'"),
        (".model q npn bf=1 bf=2", "given twice"),
        (".model q npn mje=1.5", "mje = 1.5 is unusual"),
        (".model q npn nf=0.1", "nf = 0.1 is unusual"),
        (".model q npn rb=1 rbm=2", "rbm is above rb"),
        (".model q npn cjc=1p .00", "stray text"),
        (".subckt d c b e\nQ1 c b m q\nQ2 c m e q 8\nR1 m e 100\n.model q npn\n.ends", "left behind: Q2, R1"),
    ],
)
def test_notes(text, note):
    assert note in "\n".join(read(text).warnings)


@pytest.mark.parametrize(
    "text, message",
    [
        (".model q npn level=4", "VBIC"),
        (".model q d is=1f", "type D"),
        (".model q npn\n+ bf=2\n+ bvbe=7", "parts.lib:3: bvbe would change the result"),
        (".model q npn bf=1,5", "decimal comma"),
        (".model q npn bf={a}\n.param a={b} b={a}", "cycle"),
        (".model q ako:r npn\n.model r ako:q npn", "cycle"),
        (".include parts.lib", "cycle"),
        (".include gone.lib\n.param g=1\n.model q npn bf={g}", "gone.lib"),
        (".model q npn bf={system(1)}", "unknown function"),
        (".model q npn bf={" + "(" * 200 + "1" + ")" * 200 + "}", "limit of 100"),
        (".model q npn bf={p0}\n" + "".join(f".param p{n}={{p{n + 1}}}\n" for n in range(200)), "limit of 100"),
        (".subckt s a\n" * 200, "limit of 100"),
        (".model qq npn", "did you mean qq"),
    ],
    ids=range(13),
)
def test_refusals(text, message):
    with pytest.raises(mg.InputError, match=message):
        read(text)


PIECES = [
    ".model q npn",
    ".model q ako:q",
    ".param",
    ".lib",
    ".endl",
    ".subckt",
    ".ends",
    ".inc",
    ".if",
    "\n",
    "\n+",
    " ",
    "\\",
]
PIECES += [
    "bf",
    "level",
    "a",
    "=",
    "(",
    ")",
    "{",
    "}",
    "'",
    '"',
    "1",
    "1k2",
    "1e999",
    "-",
    "*",
    "/",
    "0",
    ",",
    ";",
    "parts.lib",
    "Q1",
]


@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join), st.booleans())
def test_no_library_escapes_as_a_traceback(text, starts_well):
    with contextlib.suppress(mg.InputError):
        assert read(".model q npn " * starts_well + text).values["type"] == 1
