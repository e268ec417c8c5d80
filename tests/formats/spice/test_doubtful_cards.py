"""What would change a result is read or refused, and what would not never blocks a card."""

from pathlib import Path

import pytest

import modelgen as mg
from tests.formats.spice.test_spice_libraries import read
from tests.support import write

WRAPPER = ".subckt dev c b e\n.param a=4\nQ1 c b e core {}\n.model core npn is=1e-18 bf=50\n.ends\n"


@pytest.mark.parametrize(
    "text, message",
    [
        (".model q npn is=1e-14\nBF=200 RB=10", r"parts.lib:2: 'BF=200 RB=10' .* has no \+"),
        (".model q npn (is=1e-14\n* gain\nbf 200 rb 10)", r"parts.lib:3: .* has no \+"),
        (".model q npn is=1e-14\nVceo=40\n+ bf=200", r"parts.lib:2: .* has no \+"),
        (".model q npn is=1e-14\nsome remark with no star\n+ bf=200", r"parts.lib:2: .* has no \+"),
        (".model q npn\n& bf=200", r"parts.lib:2: .* has no \+"),
        (".model q\nnpn(bf=200)", r"parts.lib:2: .* has no \+"),
        (".subckt s c b e\nQ1 c b e q\n.model q npn\nRB = 10\n.ends", r"parts.lib:4: .* has no \+"),
        (".model r npn\nbf=2\n.model q ako:r npn", r"parts.lib:2: .* has no \+"),
        (".param g=1\n.param h=1\ng=2\n.model q npn bf={g}", r"parts.lib:3: .* has no \+"),
        (".options gmin=1p\ntnom=50\n.model q npn", r"parts.lib:2: .* has no \+"),
        (".model q npn cjc=30-12", "lost the e"),
        (".model q npn rb=1.5+03", "lost the e"),
        (".model q npn is=2*10-14", "lost the e"),
        (".param c=30-12\n.model q npn cjc={c}", "lost the e"),
        (".model q npn cjc=30 pF", "stands apart"),
        (".model q npn rb=1.5 E3", "stands apart"),
        (".model q npn tnom=300K", "not in °C"),
        (".options tnom=77F\n.model q npn", "not in °C"),
        (".model q npn type=pnp", "both NPN and PNP"),
        (".model q npn level=4(\n+ is=1e-16)", "VBIC"),
        (".model q npn bvbe=6", "--set bvbe=0"),
        (".model q npn bvcbo=30 tbvcbo1=1m", "tbvcbo1 would change"),
        (".model q npn tf=1n ptf=-10", "out of range"),
        (".model q npn tlev=2 gap1=0", "tlev = 2"),
        (".if (a)\n.param g=2\n.endif\n.model q npn bf={g}", "inside .if"),
        (".if (a)\n.options tnom=2\n.endif\n.model q npn", "inside .if"),
        (".param g=1\n.param h={1 g=2\n.model q npn bf={g}", "never closed"),
        (".model q npn cjc='1f*" + "long_" * 20 + "name'", "long_" * 20 + "name is not defined"),
        (".model q npn cjc='1f*" + "x" * 300 + "'", r"x\.\.\. is not defined"),
        ('<Qucs Library 0.0.20 "Mine">\n<Component Q>', "Qucs format"),
        ("model q BJT NPN=1 Bf=100", "ADS format"),
        ("simulator lang=spectre\nmodel q vbic type=npn", "type VBIC"),
        ("model q bjt cbo=1n", "cbo would change"),
        ("simulator lang=spectre\nif (a) {\nparameters g=2\n} else {\nparameters g=3\n}\nmodel q bjt bf=g", "inside"),
    ],
)
def test_what_would_change_the_result_is_refused(text, message):
    with pytest.raises(mg.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        ".model q npn level=1(\n+ is=1e-16 bf=80)",
        ".param k=0.8\n.model q npn bf=100*k",
        ".model q npn bf={92-12}",
        ".model q npn bf=80 tlev=0 gap1=0 gap2=0 dcap=1",
        ".model q npn bf=80 tbvcbo1=1m xcjs=0.5 ptf=-10 af=-1 vjs={unknown}",
        ".model q npn bf=80 nf=0.9996 nr=0.98 mje=1 rb=1k0 vaf=100 V bf=80 type=npn",
        ".model q npn bf=80\nVceo=40\nA remark with no star\nRB in b 10k\nQ1 c b 0 q area=2",
        ".model r npn\nbf=2\n.model q npn bf=80",
        ".param g=80\n.param " + " ".join(f"unrelated_{n}=1" for n in range(25_000)) + "\n.model q npn bf={g}",
        ".param g=80\n.param broken={1\n.if (a)\n.param other=2\n.endif\n.model q npn bf={g}",
        ".param g=80\n.param g=80.0\n.model q npn bf={g}",
        ".lib hot\n.options tnom=100\n.endl\n.lib plain\n.model q npn bf=80\n.endl",
    ],
    ids=range(12),
)
def test_what_changes_nothing_neither_blocks_nor_warns(text):
    card = read(text)
    assert (card.values["bf"], card.values["tnom"], card.warnings) == (pytest.approx(80), 27, [])


@pytest.mark.parametrize(
    "text, note",
    [
        (".param g=1\n.param g=2\n.model q npn bf={g}", "parts.lib:2: g is also set at parts.lib:1"),
        (".options tnom=20\n.options tnom=25\n.model q npn", "takes 25 from .options, and not 20 from parts.lib:1"),
        (".model q npn rb=1x", "HSPICE reads it as mega"),
        (".model q npn is=1.5\nE-14", "parts.lib:2: stray text"),
    ],
)
def test_a_choice_between_readings_is_told(text, note):
    assert note in "\n".join(read(text).warnings)


@pytest.mark.parametrize(
    "fault, name, value", [("bvbe=6", "BVBE", "0"), ("tf=1n ptf=-9", "ptf", 0), ("cjc=30-12", "cjc", "30p")]
)
def test_a_setting_lifts_the_refusal_of_its_parameter(fault, name, value):
    card = read(f".model q npn bf=80 {fault}", set={name: value, "rb": 5})
    assert (card.values["bf"], card.values["rb"]) == (80, 5)
    assert name.lower() not in card.as_written


@pytest.mark.parametrize("text, settings", [("bvbe=6", {"bvbe": 5}), ("tbvcbo1=1m", {"bvcbo": 30})])
def test_a_setting_cannot_switch_on_what_is_lacking(text, settings):
    with pytest.raises(mg.InputError, match="not implemented"):
        read(f".model q npn {text}", set=settings)


@pytest.mark.parametrize("values, m", [("area=a", 1), ("{a}", 1), ("4 m={a/2}", 2)])
def test_a_wrapper_has_its_transistors_size_and_the_bare_card_does_not(values, m):
    whole, bare = (read(WRAPPER.format(values), name) for name in ("dev", "core"))
    assert (whole.values["area"], whole.values["m"], whole.warnings) == (4, m, [])
    assert "Q1 has area=4" in whole.description
    assert bare.values["area"] == 1 and "left behind: " in bare.warnings[0]


def test_a_wrapper_may_use_a_card_from_outside():
    card = read(".model core npn bf=50\n.subckt dev c b e\nQ1 c b e core 3 temp=50\n.ends", "dev")
    assert (card.name, card.values["area"], card.values["bf"]) == ("dev", 3, 50)
    assert "left behind: temp=50 on Q1" in card.warnings[0]


def test_a_converted_wrapper_has_its_area_once():
    deck = write("deck.cir", "title\n" + WRAPPER.format("area=a") + "X1 c b 0 dev\nVc c 0 2\nVb b 0 0.8\n.op\n.end\n")
    (heated,) = mg.convert(deck, "out", heat="all", set={"rth": 10})._heated
    exported = next(Path("out").glob("*heated.lib")).read_text()
    assert heated.card.values["area"] == 4 and heated.typed["area"] == "{a}" and "Q1 has" not in exported


def test_spectre():
    write("gains.scs", "library l\nsection tt\nparameters g=0.08K//typical\nendsection tt\nendlibrary l")
    text = """include "gains.scs" section=tt
        simulator lang=spectre
        statistics {
          process { vary g dist=gauss std=1 }
        }
        opts options tnom=25
        inline subckt dev (c b e)
        parameters size=2
        dev (c b e) q area=size
        model q bjt type=pnp struct=vertical is=15a bf=g \\
            vaf=1M re=1m // mega, and then milli
        + rb=2*1k bvbe=5 alarm=none
        ends dev
        simulator lang=spice
        .model other npn re=1M
    """
    library = write("parts.scs", text)
    card = mg.load("gummel_poon", f"{library}:dev")
    expected = {"type": -1, "subs": 1, "is": 15e-18, "bf": 80, "vaf": 1e6, "re": 1e-3, "rb": 2e3, "tnom": 25}
    assert {name: card.values[name] for name in (*expected, "area")} == expected | {"area": 2}
    again = read(f".model q {card.as_written}")
    assert {name: again.values[name] for name in expected} == expected
    assert mg.load("gummel_poon", f"{library}:other").values["re"] == 1e-3


def test_an_export_does_not_replace_another_card_of_its_library():
    text = ".model BC847/PLP NPN(BF=100)\n.model BC847-PLP NPN(BF=300)"
    first, second = read(text, "BC847/PLP"), read(text, "BC847-PLP")
    mg.export(first, "out", to="veriloga")
    (path,) = mg.export(read(text, "bc847/plp", set={"bf": 5}), "out", to="veriloga", freeze=True)
    before = path.read_text()
    with pytest.raises(mg.InputError, match=r"(?s)export of BC847/PLP.*--name.*--force"):
        mg.export(second, "out", to="veriloga")
    assert path.read_text() == before
    mg.export(second, "out", to="veriloga", force=True)
    mg.export(mg.load("gummel_poon", f"{write('other.lib', text)}:BC847/PLP"), "out", to="veriloga")
    assert "other.lib" in path.read_text()
