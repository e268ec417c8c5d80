"""A Verilog-A file as the MODEL of each command."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PySpice.Spice.Netlist import Circuit as PySpiceCircuit

import modelgen as mg
from modelgen.core.constants import BOLTZMANN, ELEMENTARY_CHARGE
from tests.support import EXAMPLES, cli, write

BJT = EXAMPLES / "bjt.va"
SOURCE = BJT.read_text()
AMBIENT = 300.15
STAGE = "--frequency 1GHz --ic 5mA --vce 3"
HEADER = '`include "disciplines.vams"\n'
# Its thermal pin is declared electrical and stands in the middle, and `tap` brings an inner node out.
FET = f"""{HEADER}
module fet(g, t, d, s, tap);
    inout g, t, d, s, tap;
    electrical g, t, d, s, tap;
    parameter real m = 1, rth = 50, trise = 0, scale = 1;
    parameter integer level = 1 from [1:2];
    real id;
    analog begin
        id = level * scale * m * 0.01 * (1 + tanh(V(g, s) + 1)) * tanh(V(d, tap)) * 300 / ($temperature + trise + V(t));
        I(d, tap) <+ id;
        I(tap, s) <+ V(tap, s) / 10;
        I(g, s) <+ 1e-9 * V(g, s) + ddt(1e-13 * V(g, s));
        I(t) <+ V(t) / rth - id * V(d, s);
    end
endmodule
"""
FET_OPTIONS = {"thermal_node": "t", "terminals": "d,g,s", "open_pins": ["tap"]}
FET_FLAGS = "--thermal-node t --terminals d,g,s --open-pin tap"
DIODE = f"""{HEADER}`include "values.inc"
module d1(a, k);
    inout a, k;
    electrical a, k;
    analog I(a, k) <+ `IS * `SIZE * (exp(V(a, k) / 0.025) - 1) + ddt(1e-13 * V(a, k));
endmodule
module r1(a, k);
    inout a, k;
    electrical a, k;
    analog I(a, k) <+ V(a, k) / 100;
endmodule
"""


def as_json(command):
    return json.loads(cli(f"{command} --json -").stdout)


def variant(*changes):
    text = SOURCE
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return write("variant.va", text)


def library_card(model, line, values=None, **options):
    return mg.load(model, f"{write('cards.lib', line)}:q", values, **options)


@pytest.fixture
def diode():
    write("headers/values.inc", "`define IS 1e-14\n`ifndef SIZE\n`define SIZE 1\n`endif\n")
    return write("two.vams", DIODE)


def test_the_example_follows_the_closed_form():
    point = as_json(f"op {BJT} --set rb=0 --set re=0 --set rth=0 --bias b=0.7 --bias c=0.7")
    expected = 1e-16 * np.expm1(0.7 * ELEMENTARY_CHARGE / (BOLTZMANN * AMBIENT))
    assert point["currents"]["c"] == pytest.approx(expected, rel=1e-3)


def test_macros_includes_modules_and_junctions(diode):
    def current(flags):
        return as_json(f"op {diode}:d1 -I headers --bias a=0.6 {flags}")["currents"]["a"]

    assert current("") == current("-D SIZE") == pytest.approx(1e-14 * np.expm1(24))
    assert current("-D SIZE=3 --junction a,k") == pytest.approx(3 * current(""))
    assert mg.load(f"{diode}:d1", include_folders="headers", junctions=[("a", "k")]).device.equations().junctions
    assert "d1, r1" in cli(f"show {diode} -I headers", 2).output


@pytest.mark.parametrize(
    "command, complaint",
    [
        ("show hbv -D X", "-D applies only to a MODEL that is a Verilog-A file"),
        ("check --thermal-node t", "--thermal-node applies only"),
        ("fit hbt_gummel x.csv -I . -o x.toml", "-I applies only"),
        (f"show {BJT} -D 1x", "cannot name a macro"),
        (f"show {BJT} -I nowhere", "no such folder"),
        (f"show {BJT} --junction b", "is not two nodes"),
        (f"show {BJT} --terminals c,c,e", "two or three different pins"),
        (f"show {BJT} --terminals c,b,dt", "no electrical pin 'dt'"),
        (f"show {BJT} --open-pin c", "one of the terminals"),
        (f"export {BJT} --sink-pin -o out", "there can be no sink pin"),
        (f"export {BJT} --set rth=0 --thermal {EXAMPLES}/heat_sink.toml -o out", "does not heat itself"),
        (f"multiplier {BJT} --frequency 1GHz --power 1mW --z 1=50 --z 3=50", "name two pins with --terminals"),
    ],
)
def test_a_wrong_option_is_refused(command, complaint):
    assert complaint in cli(command, 2).output


def test_fingers_and_a_sink_node_are_refused():
    write("f.toml", f'format = 1\nstructure = "fingers"\nmodel = "{BJT}"\ncount = 2\n')
    assert "its own path for heat" in cli("fingers f.toml --ib 1uA --vce 2", 2).output
    with pytest.raises(mg.InputError, match="5 nodes for the pins c b e dt"):
        mg.Circuit().device("q", mg.load(BJT), "c b 0 t sink")


def test_sources_are_never_overwritten(diode):
    shutil.copy(BJT, "bjt.va")
    assert "the model's source" in cli("export bjt.va -o . --force", 2).output
    assert Path("bjt.va").read_text() == SOURCE and not Path("bjt.lib").exists()
    assert "is an input" in cli(f"op {diode}:d1 -I headers --json headers/values.inc", 2).output


def test_a_file_is_read_again_only_if_it_or_an_include_changed(diode):
    first, second = (mg.load(f"{diode}:d1", include_folders=["headers"]) for _ in range(2))
    assert first.device is second.device
    write("headers/values.inc", "`define IS 2e-14\n`define SIZE 1\n")
    before, after = (
        mg.operating_point(card, {"a": 0.6}).currents["a"]
        for card in (first, mg.load(f"{diode}:d1", include_folders=["headers"]))
    )
    assert after == pytest.approx(2 * before)


def test_a_project_gives_the_options(diode):
    keys = 'defines = { SIZE = 3 }\ninclude_folders = ["../headers"]\njunctions = ["a,k"]\nterminals = ["a", "k"]\n'
    write("sub/p.toml", f'format = 1\n[[device]]\nmodel = "../{diode}:d1"\n{keys}[[device]]\nmodel = "hbv"\n{keys}')
    ours, other = mg.export_project("sub/p.toml", "out")
    cli(f"export {diode}:d1 -I headers -D SIZE=3 --junction a,k -o direct")
    assert [path.read_text() for path in ours.files] == [Path("direct", path.name).read_text() for path in ours.files]
    assert len(ours.files) == 2 and "-D applies only" in str(other.error)


def test_a_card_gives_values_by_name_and_reports_the_rest():
    card = library_card(BJT, ".param k=2\n.model q NPN (LEVEL=9 BF={50*k} va=80 bff=3 version=1.2 vce_max=5)")
    assert (card.values["bf"], card.values["vaf"]) == (100, 80) and "level 9 is not used" in card.description
    assert [any(word in each for each in card.warnings) for word in ("'bff'", "'version'", "vce_max")] == [True] * 3


def test_a_subcircuits_parameters_and_temper_can_be_set():
    text = ".subckt q c b e\n.param n=1 idle=0\nq1 c b e inner m=2\n.model inner npn is='n*1f' tf='temper*1p'\n.ends"
    usual, sized = library_card(BJT, text), library_card(BJT, text, {"N": 8, "temper": 85, "idle": 1})
    assert [usual.values[name] for name in ("is", "tf", "m")] == pytest.approx([1e-15, 27e-12, 2], abs=0)
    assert [sized.values[name] for name in ("is", "tf")] == pytest.approx([8e-15, 85e-12], abs=0)
    assert "taken at 27 °C" in usual.warnings[0] and any("idle is set, but" in each for each in sized.warnings)


def test_m_and_level_on_a_card_are_the_modules_own():
    fet = write("fet.va", FET)
    card = library_card(fet, ".model q fet level=2 m=3 scale=5", **FET_OPTIONS)
    plain = mg.load(fet, **FET_OPTIONS)
    ours, theirs = (mg.operating_point(each, {"d": 1}).currents["d"] for each in (card, plain.set(scale=30)))
    assert card.multiplicity == 1 and ours == pytest.approx(theirs)
    foreign = library_card(fet, ".model q nmf level=49", **FET_OPTIONS)
    assert foreign.values["level"] == 1 and "level=49 is not one that fet accepts" in foreign.warnings[0]
    assert "devices in parallel" in mg.load(fet, set={"m": 2}, **FET_OPTIONS).warnings[0]


POLARITY_SWITCHES = {
    "type is 1 for an NPN": (),
    "type is -1 for an NPN": ("type == 1", "type == -1", "<+ type *", "<+ -type *", "<+ -type * ((", "<+ type * (("),
    "flags": (
        *('(* desc="1 for an NPN, -1 for a PNP" *)', "parameter real npn = 0, pnp = 0; integer type; //"),
        *("analog begin", "analog begin type = $param_given(npn) || !$param_given(pnp) ? 1 : -1;"),
    ),
}


@pytest.mark.parametrize("switch", POLARITY_SWITCHES)
@pytest.mark.parametrize("kind, sign", [("npn", 1), ("pnp", -1)])
def test_a_cards_type_reaches_the_module_whatever_its_switch(switch, kind, sign):
    card = library_card(variant(*POLARITY_SWITCHES[switch]), f".model q {kind} rth=0")
    currents = mg.operating_point(card, {"b": sign * 0.7, "c": sign * 0.7}).currents
    assert card.polarity == sign and not card.warnings
    assert sign * currents["c"] > 1e-5 and currents["c"] / currents["b"] == pytest.approx(100, rel=0.01)


def test_a_type_that_disagrees_is_refused():
    with pytest.raises(mg.InputError, match="the card is PNP, but with type=1 it behaves as an NPN"):
        library_card(BJT, ".model q pnp type=1")
    with pytest.raises(mg.InputError, match="the card is PMF, but it behaves as an NPN or n-channel"):
        library_card(write("fet.va", FET), ".model q pmf", **FET_OPTIONS)
    overridden = library_card(BJT, ".model q npn", {"type": -1})
    assert overridden.polarity == -1 and "behaves as a PNP" in overridden.warnings[0]


def test_pins_in_any_order_and_an_open_one():
    fet = write("fet.va", FET)
    point = as_json(f"op {fet} {FET_FLAGS} --set trise=20 --bias d=3")
    assert point["voltages"]["tap"] == pytest.approx(10 * point["currents"]["d"]) and not point["warnings"]
    assert point["temperature"] == pytest.approx(AMBIENT + 20 + 50 * 3 * point["currents"]["d"])
    stage = as_json(f"amplifier {fet} {FET_FLAGS} {STAGE} --power -60dBm --harmonics 3")
    assert stage["temperature"] == pytest.approx([AMBIENT + 50 * 3 * 5e-3])
    assert "--open-pin tap" in cli(f"op {fet} --thermal-node t --terminals d,g,s --bias d=3").stderr
    assert "g input, d output, s common, tap open" in cli(f"show {fet} {FET_FLAGS}").stdout


def test_a_module_that_ignores_the_ambient_reports_its_own_temperature():
    card = mg.load(variant("t = $temperature + Temp(dt);", "t = tnom + Temp(dt) + `P_CELSIUS0;"), set={"tnom": 80})
    assert mg.operating_point(card, {}).temperature == pytest.approx(353.15)
    for study in (
        "op",
        f"amplifier {STAGE} --power -60dBm",
        "multiplier --terminals b,e --frequency 1GHz --power 1uW --z 1=50 --z 3=50",
    ):
        assert "--set tnom=" in cli(f"{study} variant.va --ambient 85C", 2).output
    assert card.warnings == ["bjt takes its temperature from tnom, and not from the ambient"]


def test_the_sources_messages_are_shown_once():
    said = 'analog begin if (bf > 10) $strobe("a high gain"); if (V(b) > 9) $strobe("a high bias");'
    model = variant("analog begin", said)
    for command in ("show", "multiplier --terminals b,e --frequency 1GHz --power 1uW --z 1=50 --z 3=50 --harmonics 3"):
        output = cli(f"{command} {model}").output
        assert output.count("a high gain") == output.count("a high bias") == 1


def test_the_amplifier_studies_agree_on_a_pnp():
    stage, hot = f"{BJT} --set type=-1 {STAGE} --power -60dBm", AMBIENT + 300 * 3 * 5e-3
    swept = as_json(f"amplifier {stage} --harmonics 3")
    tones = as_json(f"two-tone {stage} --spacing 1MHz --order 3")
    modulated = as_json(f"envelope {stage} --signal pulse --edge 200us --harmonics 3")
    assert swept["temperature"] == pytest.approx([hot], abs=0.05) == tones["temperature"]
    assert modulated["heated"]["gain"] == pytest.approx(swept["gain"][0], abs=0.01)
    cold = as_json(f"amplifier {stage} --harmonics 3 --set rth=0")
    assert modulated["isothermal"]["gain"] == pytest.approx(cold["gain"][0], abs=0.01)
    assert abs(cold["gain"][0] - swept["gain"][0]) > 0.03
    assert "loads solved" in cli(f"load-pull {stage} --harmonics 2").output


def test_a_network_replaces_the_modules_own_path():
    card = mg.with_thermal_network(mg.load(BJT), EXAMPLES / "heat_sink.toml")
    circuit = mg.Circuit().current("heat", "0", "t", ac=1).device("q", card, "0 0 0 t")
    result = mg.solve(circuit, mg.AC(1, 4, 1))
    terms = zip((0.08, 0.35, 0.57), (0.2e-3, 4e-3, 60e-3), strict=True)
    assert result["v(t)"] == pytest.approx(sum(r / (1 + 2j * np.pi * result.axis * tau) for r, tau in terms))
    assert card.thermal_resistance == pytest.approx(1)


def test_a_fit_finds_the_values_and_its_card_loads():
    fet = write("fet.va", FET)
    truth = mg.load(fet, set={"scale": 1.7}, **FET_OPTIONS)
    curves = mg.sweep(truth, "iv", bias={"d": 3}, start=-2, stop=0, points=11).columns
    np.savetxt(
        "id.csv",
        np.column_stack([curves[name] for name in ("v_g", "v_d", "i_d")]),
        delimiter=",",
        header="vg,vd,id",
        comments="",
    )
    cli(f"fit {fet} id.csv {FET_FLAGS} --free scale --temperature 27C -o fitted.toml")
    card = mg.load(fet, "fitted.toml", **FET_OPTIONS)
    assert card.values[card.resolve("scale")] == pytest.approx(1.7, rel=1e-4)


def test_a_baseline_notices_a_changed_value():
    card = mg.load(BJT)
    mg.save_baseline(card, "baseline.json")
    assert mg.check_baseline(card, "baseline.json").passed
    assert not mg.check_baseline(card.set(bf=101), "baseline.json").passed


def test_pyspice_runs_it():
    card, circuit = mg.load(BJT), PySpiceCircuit("stage")
    circuit.I("b", 0, "b", 5e-5)
    circuit.V("c", "c", 0, 3)
    mg.add_to_pyspice(circuit, card, "1", ["c", "b", 0, "dt"], rth=400)
    point = mg.pyspice_simulator(circuit, temperature=27, simulator="ngspice-subprocess").operating_point()
    expected = mg.operating_point(card.set(rth=400), {"b": "50uA", "c": 3}).temperature - AMBIENT
    assert np.array(point["dt"]) == pytest.approx([expected], rel=1e-3)


def test_a_polarity_that_cannot_be_seen_is_not_assumed():
    dead = write("dead.va", FET.replace("tanh(V(g, s) + 1)", "0"))
    assert "not confirmed" in library_card(dead, ".model q nmf", **FET_OPTIONS).warnings[0]
    with pytest.raises(mg.InputError, match="finds no current that g controls"):
        library_card(dead, ".model q pmf", **FET_OPTIONS)
