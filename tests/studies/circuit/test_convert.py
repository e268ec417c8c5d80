"""Converted decks, run in ngspice as a user would, beside the original's built-in transistors."""

import random
import re
import subprocess
from pathlib import Path

import pytest

import modelgen as mg
from modelgen.studies.circuit.conversion.proof import prove
from modelgen.studies.circuit.conversion.trials import Trials
from tests.support import EXAMPLES, cli, write

CARD = ".model qn npn is=1e-14 bf=200 vaf=80 ikf=0.1 br=2 rb=20 rc=1 re=0.3 cje=8p cjc=4p tf=0.4n tr=50n xtb=1.5\n"
STAGE = "vcc vcc 0 10\nvin in 0 dc 0.65 ac 1\nrs in b 100\nrc vcc c 2k\n"


def deck(body, run="op\nprint v(c)", card=CARD):
    return f"A title\n{card}{body}\n.options reltol=1e-6\n.control\nset numdgt=9\n{run}\nquit\n.endc\n.end\n"


def printed(path, *flags):
    done = subprocess.run(
        ["ngspice", *flags, "-b", Path(path).name], cwd=Path(path).parent, capture_output=True, text=True, timeout=60
    )
    assert not re.search(r"(?i)error", done.stdout + done.stderr), done.stdout + done.stderr
    values = [float(text) for text in re.findall(r"(?m)^\S+ += +([-+]?\d\S*)", done.stdout)]
    assert values, done.stdout
    return values


def assert_same(text, within=1e-4, to="ngspice", **options):
    write("amp.cir", text)
    conversion = mg.convert("amp.cir", "hot", **{"heat": "all", "set": {"rth": 0}, "to": to} | options)
    assert printed("hot/amp.cir") == pytest.approx(printed("amp.cir"), rel=within, abs=1e-9)
    return conversion


PAIR = """vcc vcc 0 10
vin in 0 0.65
.param gain=150
.subckt stage in out vcc params: beta={gain} size=1
rs in b 100
rc vcc out 2k
q1 out b 0 local area={size}
.model local npn (is=1e-14 bf={beta*2}
* a comment in the card
+ rb=10)
.ends
.subckt pair in a b vcc
x1 in a vcc stage
x2 in b vcc stage beta={gain/10} size=2
.ends
x1 in a b vcc pair
x2 in c d vcc pair"""
DECKS = {
    "three nodes": deck(STAGE + "q1 c b 0 qn"),
    "substrate and continuation": deck(STAGE + "Q1 c b ; the base\n* why\n+ 0 0 QN m=2 dtemp=5"),
    "area in saturation": deck(STAGE + "rb vcc b 4k\nq1 c b 0 qn 4"),
    "area as an expression": deck(STAGE + ".param k=2\nq1 c b 0 qn area = {k * 0.75}"),
    "temp": deck(STAGE + "q1 c b 0 qn temp=40\n.temp 10"),
    "tnom": deck(STAGE + "q1 c b 0 qn\n.option tnom=25"),
    "off": deck(
        "v v 0 5\nr1 v c 1k\nr2 v d 1k\nr3 c g 10k\nr4 d f 10k\nq1 c f 0 qn off\nq2 d g 0 qn", "op\nprint v(c) v(d)"
    ),
    "currents": deck(STAGE + "q1 c b 0 qn", "op\nprint @q1[ic] @Q1[ib] @q1[ie]"),
    "a pnp's current": deck("v c 0 -5\ni b 0 1u\nq1 c b 0 qp\n.model qp pnp", "op\nprint @q1[ic]"),
    "subcircuits": deck(PAIR, "op\nprint v(a) v(b) v(c) v(d) @q.x2.x2.q1[ic]"),
}


@pytest.mark.parametrize("name", DECKS)
def test_without_heat_the_deck_gives_what_it_gave(name):
    assert_same(DECKS[name])


def test_the_compiled_route_is_taken_where_it_loads(osdi_ngspice):
    assert assert_same(DECKS["subcircuits"], to=None).target == "osdi"
    assert "set num_threads=1" in Path("hot/amp.cir").read_text()


def test_initial_voltages_on_the_q_line_are_carried_over():
    conversion = assert_same(deck(STAGE + "q1 c b 0 qn ic=0.65, 8", "tran 1n 100n uic\nprint v(c)[0]"), within=2e-2)
    assert any("amp.cir:7: IC= becomes" in warning for warning in conversion.warnings)


def test_only_the_chosen_instance_heats_and_the_rest_stays_as_typed():
    original = deck(PAIR, "op\nprint v(a) v(b) v(c) v(d)")
    write("amp.cir", original)
    cli("convert amp.cir --heat X2.x1.Q1 --set rth=1000 --to ngspice -o hot")
    changed = [abs(a - b) > 1e-3 for a, b in zip(printed("amp.cir"), printed("hot/amp.cir"), strict=True)]
    assert changed == [False, False, True, False] and Path("amp.cir").read_text() == original
    lines = iter(Path("hot/amp.cir").read_text().splitlines())
    assert all(any(line in (old, f"* {old}") for line in lines) for old in original.splitlines())


MEANINGS = {
    "scope": "x1 c b s k={g}\n.param g=99\n.subckt s c b g=9 k=1\nq1 c b 0 l\n.model l npn bf={k}\n.ends",
    "a branch": ".param s=0\n.if (s==1)\nq1 c in 0 qn\nq2 c b 0 qn\n.temp 70\n.else\nq1 c b 0 qn temp=40\n.endif",
    "arithmetic": ".func dbl(x) {2*x}\nq1 c b 0 l 2 area=5\n.model l npn is=1e-14 bf={dbl(2^3^2)+(-2)^3} rb=1k2",
    "a definition inside another": "x1 c b a\n.subckt a c b\nx2 c b i\n.subckt i c b\nq1 c b 0 qn\n.ends\n.ends",
    "a global pin name and a bus": ".global c b\nq1 c b e[0] qn\nre e[0] 0 10",
}


@pytest.mark.parametrize("name", MEANINGS)
def test_a_deck_means_what_ngspice_says(name):
    assert_same(deck(STAGE + MEANINGS[name]))


def test_poly_and_ltspices_lines_are_proved():
    body = "e1 w 0 poly(1) in 0 0 2\nrw w c {r}\nq1 c b 0 qn\n.step param r list 4k 5k\n.tran 1u\n"
    write("amp.cir", f"title\n{CARD}{STAGE}{body}")
    conversion = mg.convert("amp.cir", "hot", heat="all", to="ngspice")
    assert [each.status for each in prove(Trials(conversion, 30))] == ["agrees"] * 2


def test_files_are_found_as_ngspice_finds_them_and_come_along():
    write("m.lib", CARD)
    write("lib/m.lib", ".model qn npn bf=3\n")
    write("lib/all.lib", ".include m.lib\n")
    write("wave.txt", "0 1\n1 1\n")
    write(".spiceinit", "option temp=70\n")
    source = 'a1 %v([w]) src\n.model src filesource(file="wave.txt" amploffset=[0] amplscale=[1])\nrw w b 10k\n'
    assert_same(deck(STAGE + source + "q1 c b 0 qn temp=40\n.include lib/all.lib", card=""))


def test_converting_runs_no_command_of_the_deck(tmp_path):
    touch = f"shell touch {tmp_path}/marker"
    write(".spiceinit", touch)
    write("amp.cir", f"{DECKS['three nodes']}*# {touch}\n.control\n{touch}\n.endc\n")
    mg.convert("amp.cir", "hot", heat="all", to="ngspice")
    assert not (tmp_path / "marker").exists()


def test_a_conversion_that_differs_writes_nothing():
    write("amp.cir", DECKS["three nodes"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("modelgen.studies.circuit.conversion.replacements.Replacement.values", lambda _: " area=2")
        assert "differs from the original in op" in cli("convert amp.cir --heat q1 --to ngspice -o hot", 2).stderr
        cli("convert amp.cir --heat q1 --to ngspice --run -o hot", 1)
    assert not Path("hot").exists()


def test_decks_share_a_folder_and_edits_are_kept():
    for name, beta in (("a.cir", "200"), ("b.cir", "50"), ("a.cir", "90")):
        write(name, deck(STAGE + "q1 c b 0 qn", card=CARD.replace("200", beta)))
        mg.convert(name, "hot", heat="all", to="ngspice")
    assert printed("hot/a.cir") + printed("hot/b.cir") == pytest.approx(printed("a.cir") + printed("b.cir"), rel=1e-4)
    write("hot/a.cir", edited := Path("hot/a.cir").read_text().replace("2k", "3k"))
    assert "edited" in cli("convert a.cir --heat all --to ngspice -o hot", 2).stderr
    assert Path("hot/a.cir").read_text() == edited


def test_a_named_instance_is_one_part_with_one_temperature():
    body = "v1 c 0 10\ni1 e 0 10m\nx1 c e two\n.subckt two c e\nq1 c 0 m qn\nq2 c m e qn\n.ends"
    write("amp.cir", deck(body, "op\nlet p=-10*i(v1)-10m*v(e)\nprint v(x1.dt_q1) v(x1.dt_q2) p"))
    mg.convert("amp.cir", "hot", heat="X1", set={"rth": 100}, to="ngspice")
    first, second, power = printed("hot/amp.cir")
    assert [first, second] == pytest.approx([100 * power] * 2, rel=1e-4)
    mg.convert("amp.cir", "hot", heat="X1.*", set={"rth": 100}, to="ngspice")
    first, second, power = printed("hot/amp.cir")
    assert first < second / 50 and first + second == pytest.approx(100 * power, rel=1e-4)


def test_without_ngspice_only_a_plain_deck_converts(monkeypatch):
    monkeypatch.setenv("PATH", "")
    write("amp.cir", DECKS["temp"])
    assert "not proved" in cli("convert amp.cir --heat all --to ngspice -o hot").stderr
    write("amp.cir", DECKS["subcircuits"])
    assert "only ngspice can say" in cli("convert amp.cir --heat all --to ngspice -o other", 2).stderr


def rises(*arguments):
    body = "v1 c1 0 10\nv2 c2 0 20\ni1 e1 0 10m\ni2 e2 0 10m\nq1 c1 0 e1 qn\nx1 c2 e2 one\n"
    body += ".subckt one c e\nq2 c 0 e qn\n.ends"
    run = "op\nlet p1=-10*i(v1)-10m*v(e1)\nlet p2=-20*i(v2)-10m*v(e2)\nprint v(dt_q1) v(x1.dt_q2) p1 p2"
    write("amp.cir", deck(body, run))
    cli(f"convert amp.cir --to ngspice -o hot {' '.join(arguments)}")
    return printed("hot/amp.cir")


def test_a_sink_is_shared_in_series_with_each_ones_own_path():
    a, b, p1, p2 = rises("--heat q1 --set rth=10 --set x1.rth=30 --sink q1,x1.q2=50K/W:2")
    assert (a, b) == pytest.approx((10 * p1 + 50 * (p1 + p2), 30 * p2 + 50 * (p1 + p2)), rel=1e-4)


def test_networks_serve_as_own_path_and_as_sink():
    write("coupling.toml", 'structure = "coupling"\nmatrix = [[40, 10], [10, 60]]\n')
    a, b, p1, p2 = rises(f"--heat all --thermal q1={EXAMPLES}/heat_sink.toml --sink q1,x1=coupling.toml")
    assert (a, b) == pytest.approx((41 * p1 + 10 * p2, 10 * p1 + 60 * p2), rel=1e-4)


def test_included_files_come_along_from_wherever_they_are():
    write("libs/parts.lib", f".lib typical\n{CARD}.endl\n.lib fast\n.model qn npn bf=900\n.endl\n")
    write("work/sub/stage.inc", STAGE + "q1 c b 0 qn\n")
    write("work/amp.cir", deck('.lib ../libs/parts.lib typical\n.include "sub/stage.inc"', card=""))
    mg.convert("work/amp.cir", "out/hot", heat=["qn"], set={"rth": 0}, to="ngspice")
    expected = printed("work/amp.cir")
    Path("libs").rename("gone")
    assert printed("out/hot/amp.cir") == pytest.approx(expected, rel=1e-4)


def test_a_deck_as_ltspice_saves_it():
    text = "* C:\\amp.asc\r\nV1 vcc 0 10\r\nI1 0 b 5µ\r\nR1 vcc c 2k\r\nQ1 c b 0 0 2N1\r\n.model NPN NPN\r\n"
    text += ".model 2N1 NPN(Is=1E-14 Bf=200 Vceo=40 mfg=Acme)\r\n"
    text += ".control\r\nop\r\nprint Ic(Q1)\r\nquit\r\n.endc\r\n.end\r\n"
    write("amp.net", text, "utf-16-le")
    assert "LTspice" in cli("convert amp.net --heat Q1 --set rth=0 --to ngspice -o hot").output
    assert printed("hot/amp.net") == pytest.approx([1e-3], rel=1e-4)


@pytest.mark.parametrize(
    "line, warning",
    [
        ("d1 b 0 dd\n.model dd d ron=1", "amp.cir:9: d1 is not heated"),
        ("q2 c b 0 v\n.model v npn rb=1k2", "amp.cir:9: this ngspice reads rb=1k2 as 1000"),
        ("q2 c b 0 qn 3", "amp.cir:8: ngspice applies the area of q2 twice"),
        ("q2 c b 0 v\n.model v npn level=4", "q2 is not heated: v is a level 4"),
    ],
)
def test_what_stays_native_or_may_surprise_is_named_by_line(line, warning):
    write("amp.cir", deck(STAGE + f"q1 c b 0 qn\n{line}"))
    assert warning in cli("convert amp.cir --heat all --set rth=1 --to ngspice -o hot").stderr


@pytest.mark.parametrize(
    "line, arguments, cause",
    [
        ("q1 c b 0 qn", "--heat q9", "named 'q9'"),
        ("q1 c b 0 qm", "--heat q1", "amp.cir:7: ngspice says"),
        ("q1 c b 0 qn areab=2", "--heat q1", "amp.cir:7: areab"),
        ("q1 c b 0 qn temp=50\n.dc temp 0 50 5", "--heat q1", "several temperatures"),
        ("q1 c b 0 qn\nr9 dt_q1 0 1", "--heat q1", "already uses the name dt_q1"),
        ("q1 c b 0 qn\n.disto dec 1 1k 10k", "--heat q1", "amp.cir:8: .disto"),
        ("q1 c b 0 qn\n.options cshunt=1p", "--heat q1", "amp.cir:8: cshunt"),
        ("q1 c b 0 qn\n.save @q1[gm] v(c)", "--heat q1", "amp.cir:8: @q1[gm] cannot"),
        ("q1 c b 0 qn\n.control\naltermod qn bf=9\n.endc", "--heat q1", "amp.cir:9: altermod"),
        (
            "q1 c b 0 v\n.param k=9\n.model v npn bf={k}\n.control\nalterparam k=5\n.endc",
            "--heat q1",
            ":11: alterparam",
        ),
        ("q1 c b 0 v\n.model v npn bf={100+temper}", "--heat q1", "amp.cir:8: bf depends on the temperature"),
        ("q1 c b 0 qn\nj1 c b 0 jj\n.model jj njf", "--heat q1,j1", "amp.cir:8: convert cannot heat this kind"),
        ("x1 c b r\n.subckt r a b\nq1 a b 0 qn\nx1 a b r\n.ends", "--heat all", "call themselves"),
        ("q1 c b 0 qn", "--heat q1 --set q1.rtx=1", "no parameter 'rtx'"),
        ("q1 c b 0 qn", "--heat q1 --sink q1=0", "above 0"),
        ("q1 c b 0 qn", "--heat q1 -o . --force", "is an input"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(line, arguments, cause):
    text = deck(STAGE + line)
    write("amp.cir", text)
    assert cause in cli(f"convert amp.cir --to ngspice -o hot {arguments}", 2).stderr
    assert not Path("hot").exists() and Path("amp.cir").read_text() == text


def test_a_deck_of_the_users_own_in_the_folder_is_not_replaced():
    write("amp.cir", DECKS["three nodes"])
    write("hot/amp.cir", "mine\n")
    assert "not written by modelgen" in cli("convert amp.cir --heat q1 --to ngspice -o hot", 2).stderr


def test_damaged_decks_give_a_result_or_a_clear_error(monkeypatch):
    """The reader is under test, so the exports are left out, and so is ngspice."""
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr("modelgen.studies.circuit.conversion.replacements.generate", lambda *_: {})
    rng, outcomes = random.Random(0), set()
    pieces = [
        *"(){}'\"=+*;.,\n @[]",
        ".ends\n",
        "\n.subckt ",
        "\n.include ",
        "\n.lib ",
        " off ",
        " ic=",
        " uic ",
        "1e999",
    ]
    pieces += [
        "\n.temp ",
        "\n.ic v(c)=",
        "\n.control\n",
        "\n.end\n",
        "\nq",
        "\nx",
        " params: ",
        "\n.if (",
        "\n.global ",
    ]
    for _ in range(400):
        text = rng.choice(list(DECKS.values()))
        for _ in range(rng.randint(1, 5)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) * rng.randint(0, 2) + text[at + rng.choice((0, 0, 1, 5, 20)) :]
        write("amp.cir", text)
        for work in (
            lambda: mg.convert("amp.cir", "hot", heat="all", to="ngspice", force=True),
            lambda: mg.convert_part("amp.cir", "pair", "part", force=True),
        ):
            try:
                outcomes.add(bool(work().paths))
            except mg.InputError:
                outcomes.add(False)
    assert outcomes == {True, False}
