from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import modelgen as mg
from modelgen.compiler.routes import NGSPICE
from modelgen.core.curve import Reading
from tests.fitting.gummel_points import read_points
from tests.support import EXAMPLES, cli, simulate, write

KNOWN = mg.load("hbt_gummel", set={"a1_b": 0.2, "b0_c": 1, "a1_c": 4e-3, "d1_c": 2e-7})
KELVINS = range(300, 451, 25)


def made_data(card=KNOWN, kelvins=KELVINS, name="data.csv", noise=0.01):
    random, sign, rows = np.random.default_rng(0), card.values["type"], ["T (K),vbe,ib,ic"]
    for kelvin in kelvins:
        curve = mg.sweep(card, "gummel", start=0.7 * sign, stop=1.5 * sign, points=41, ambient=kelvin).columns
        noisy = [curve[pin] * (1 + noise * random.normal(size=41)) for pin in ("i_b", "i_c")]
        rows += [f"{kelvin},{v},{b},{c}" for v, b, c in zip(curve["v_b"], *noisy, strict=True)]
    return write(name, "\n".join(rows))


def fitted_points(result, pin, kelvin=None):
    """Rows of V_BE, the ambient and the current, as an NPN's."""
    reading, sign = Reading("current", pin), result.card.values["type"]
    rows = np.concatenate(
        [
            np.c_[
                sign * each.curve.voltage("b"),
                np.full(len(each.curve), each.curve.ambient),
                sign * each.curve.current(pin),
            ][each.used[reading]]
            for each in result.comparisons
        ]
    )
    return rows if kelvin is None else rows[rows[:, 1] == kelvin]


def errors_in_ngspice(result, samples=None):
    """The mean error of each current, from the saved card, exported and run at each measured point."""
    result.save("card.toml")
    card, means = mg.load("hbt_gummel", "card.toml"), []
    for pin, points in (samples or {pin: fitted_points(result, pin) for pin in "bc"}).items():
        circuit, sign = mg.Circuit(300), card.values["type"]
        for n, (vbe, kelvin) in enumerate(points[:, :2]):
            circuit.voltage(f"b{n}", f"b{n}", "0", sign * vbe).voltage(f"c{n}", f"c{n}", "0", sign * vbe)
            circuit.device(f"q{n}", card, f"c{n} b{n} 0 t{n}", dtemp=kelvin - 300)
        found = simulate(
            NGSPICE, circuit, None, [f"i({pin}{n})" for n in range(len(points))], options="reltol=1e-6 gmin=1e-20"
        )
        means.append(np.abs(-sign * np.concatenate(list(found.values())) / points[:, 2] - 1).mean())
    return means


def test_a_known_card_is_recovered_also_at_a_temperature_left_out():
    whole = mg.fit(made_data(), refine=False)
    assert max(errors_in_ngspice(whole)) < 0.035
    partial = mg.fit(made_data(kelvins=[kelvin for kelvin in KELVINS if kelvin != 375]))
    found = errors_in_ngspice(partial)
    assert max(found) < 0.015 and found == pytest.approx(
        [e.mean for e in partial.errors if e.temperature is None], abs=1e-5
    )
    assert max(errors_in_ngspice(partial, {pin: fitted_points(whole, pin, 375) for pin in "bc"})) < 0.015


@pytest.mark.parametrize(
    "file, floor",
    [
        ("ihp/npn13g2_five_temperatures.csv", 1e-9),
        ("ihp/npn13g2_T03_fg_vcb0.mdm", 1e-9),
        ("teledyne/fgummel_vbc_0.mdm", 1e-7),
        ("ihp/pnpMPA_fg_vcb0.mdm", None),
    ],
)
def test_real_measurements(corpus, file, floor):
    result = mg.fit(corpus / "gummel" / file, min_current=floor)
    assert max(errors_in_ngspice(result)) < 0.035
    values = result.card.values
    for kelvin in np.linspace(values["t_min"], values["t_max"], 9):
        circuit = mg.Circuit(kelvin).voltage("v", "b", "0").device("q", result.card, "b b 0 0")
        curve = mg.solve(
            circuit, mg.Sweep("v", values["type"] * values["vbe_min"], values["type"] * values["vbe_max"], 200)
        )
        assert all((np.diff(curve[f"q.i{pin}"]) > 0).all() and (curve[f"q.r_{pin}"] > 0).all() for pin in "bc")


def test_real_formats(corpus):
    assert mg.fit(corpus / "gummel/b1500/room_temperature.csv", temperatures="27C").errors[-1].mean < 0.01
    assert (
        "output curves" in cli(f"fit hbt_gummel {corpus}/gummel/ihp/npn13g2_T03_output_curves.mdm -o c.toml", 2).output
    )


def test_a_pnp_at_one_temperature():
    result = mg.fit(made_data(KNOWN.set(type=-1), [300]))
    assert result.card.values["type"] == -1 and max(errors_in_ngspice(result)) < 0.015
    assert "assumed" in result.warnings[0] and result.card.entries["d0_c"].source == "assumed"


def test_self_heating_is_taken_out_and_not_counted_twice():
    result = mg.fit(made_data(KNOWN.set(rth=800), noise=0), set={"rth": 800})
    cold, truth = (
        mg.sweep(card.set(rth=0), "gummel", start=1, stop=1.5, ambient=350).columns["i_c"]
        for card in (result.card, KNOWN)
    )
    assert cold == pytest.approx(truth, rel=0.01) and not result.card.warnings
    result.save("card.toml")
    assert "count twice" in cli("export hbt_gummel --card card.toml --set rth=100 -o out").stderr


def test_reverse_bias_noise_and_compliance_are_left_out_and_counted():
    curve = mg.sweep(KNOWN, "gummel", start=-0.2, stop=1.6, points=91).columns
    noise = 1e-10 * np.random.default_rng(0).normal(size=(2, 91))
    rows = zip(curve["v_b"].round(3), curve["i_b"] + noise[0], np.minimum(curve["i_c"] + noise[1], 0.01), strict=True)
    write("data.csv", "vbe,ib,ic\n" + "\n".join(f"{v},{b},{c}" for v, b, c in rows))
    result = mg.fit("data.csv", temperatures="27C")
    limited, left_out = (curve["i_c"] > 0.01).sum(), result.notes[1]
    assert f"{limited} I(b) and {limited} I(c) at compliance" in left_out and "noise floor" in left_out
    assert "10 I(b) and 10 I(c) in reverse bias" in left_out
    assert result.errors[-1].mean < 0.01


def test_a_fitted_card_passes_the_check_and_never_replaces_an_input():
    cli(f"fit hbt_gummel {EXAMPLES}/gummel.csv --plot fit.png -o card.toml")
    assert mg.check(mg.load("hbt_gummel", "card.toml"), simulators=["ngspice"]).passed
    assert "is an input" in cli(f"fit hbt_gummel {made_data()} -o data.csv", 2).output


SAME_DATA = [
    "temp_C,vbe,ib,ic\n27,0.7,1e-6,1e-4\n27,0.8,2e-5,2e-3\n",
    'A title\r\n\r\n# note\r\n"Ic (mA)";IB [µA];V_BE (mV);T (K)\r\n0,1;1;700;300,15\r\n;;;\r\n2;20;800;\r\n',
    "Temperature: 27 °C\nVb\tVe\tI(B)\tIc\nV\tV\tuA\tmA\n0\t-0.7\t1\t0.1\n0\t-0.8\t20\t2\n",
    "! T = 300.15 K\n# vbe  ib (A)  ic (A)\n 0.7  1e-6  1e-4\n 0.8  2e-5  2e-3\n",
    'BEGIN_HEADER\n ICCAP_VALUES\n  TEMP "27"\nEND_HEADER\nBEGIN_DB\n'
    " ICCAP_VAR ve 0.1\n #ic vb ib\n 1e-4 0.8 1e-6\n 2e-3 0.9 2e-5\nEND_DB\n",
    "SetupTitle, Gummel\nTestParameter, Channel.VName, VB, VC, VE\nMetaData, Temp, 27\n"
    "DataName, VB, IB, IC, beta\nDataValue, 0.7, 1E-06, 0.0001, \nDataValue, 0.8, 2E-05, 0.002, 100\n",
]


def assert_is_the_same_data(file):
    data = read_points(file)
    found = np.array([data.ambient, data.vbe, data.currents["b"], data.currents["c"]])
    assert found == pytest.approx(np.array([[300.15] * 2, [0.7, 0.8], [1e-6, 2e-5], [1e-4, 2e-3]]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", SAME_DATA, ids=range(len(SAME_DATA)))
def test_files_as_they_come(text, encoding):
    assert_is_the_same_data(write("data", text, encoding))


def test_a_workbook():
    book = openpyxl.Workbook()
    for row in (
        ["Gummel"],
        [],
        [None, "Vbe", "Ib", "Ic", "T (°C)"],
        [None, 0.7, 1e-6, 1e-4, 27],
        [None, 0.8, 2e-5, 2e-3, 27],
    ):
        book.active.append(row)
    book.save("data.xlsx")
    assert_is_the_same_data("data.xlsx")


@pytest.mark.parametrize(
    "text, message",
    [
        ("T,vbe,ib,ic\n220,0.7,1,1", "could be in C or in K"),
        ("T,vbe,ib,ic\n4,0.7,1,1\n77,0.7,1,1\n300,0.7,1,1", "4, 77, 300"),
        ("vbe,ib,ic\n0.7,1,1\n0.8,2,2", "--temperature"),
        ("T,vbe,ic\n27,0.7,1\n27,0.8,2", "no column for ib; found T, vbe, ic"),
        ("T,vce,ib,ic\n27,0,1,0\n27,1,1,5\n27,2,1,5", "output curves"),
        ("T,vbe,ib,ic\n27,0.7,1,1\n27,0.8,oops,1", "data:3: 'oops'"),
        ("T,vbe,ib,ic\n27,0,7,1,1", "decimal commas"),
        ("T,vbe,ib (V),ic\n27,0.7,1,1", "unit"),
        ("", "no measurements"),
    ],
    ids=range(9),
)
def test_refusals(text, message):
    with pytest.raises(mg.InputError, match=message):
        mg.fit(write("data", text))


@given(
    st.sampled_from(SAME_DATA),
    st.integers(0, 150),
    st.integers(0, 10),
    st.text('0123456789,;"\n\t #-e.TVvbic()', max_size=6),
)
def test_no_damage_escapes_as_a_traceback(text, at, cut, inserted):
    Path("data").write_text(text[:at] + inserted + text[at + cut :])
    with pytest.raises(mg.InputError):
        mg.fit("data")  # two points are never enough
