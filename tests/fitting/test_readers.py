"""Files as people and instruments save them: each is read rightly, or refused with its cause."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import modelgen as mg
from modelgen.formats.measurements.impedance_file import read_impedance
from tests.fitting.gummel_points import read_points
from tests.support import cli, write

FILES = Path(__file__).parent / "files"
VBE = np.arange(900, 1101, 25) / 1000
IC = 1e-18 * np.exp(VBE / 0.03)
IB = IC / 80


def rows(form="{v},{b},{c}", v=1, b=1, c=1):
    points = enumerate(zip(VBE * v, IB * b, IC * c, strict=True))
    return "".join(form.format(n=n, v=round(x, 6), b=y, c=z) + "\n" for n, (x, y, z) in points)


DATA = "Vbe,Ib,Ic\n" + rows()
SCALED = rows(b=1e6, c=1e3)
MDM = 'BEGIN_HEADER\n ICCAP_VALUES\n  TNOM "27"\n{}\nEND_HEADER\n'
DB = "BEGIN_DB\n{}\n #vb ib ic\n" + rows("{v} {b} {c}") + "END_DB\n"
B1500 = "SetupTitle, Gummel\n{}\nDataName, VB, IB, IC\n"


def read(text, name="data.csv", temperature=None, **options):
    return read_points(write(name, text), temperatures={name: temperature} if temperature else {}, **options)


def assert_holds(data, kelvins=(358.15,)):
    expected = [np.repeat(kelvins, len(VBE)), *(np.tile(each, len(kelvins)) for each in (VBE, IB, IC))]
    assert np.array([data.ambient, data.vbe, data.currents["b"], data.currents["c"]]) == pytest.approx(
        np.array(expected), rel=1e-6
    )


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([float(c) if c[:1].isdigit() and c[-1].isdigit() else c for c in line.split(",")])
    book.save("data.xlsx")
    return "data.xlsx"


@pytest.mark.parametrize(
    "file, kelvins",
    [
        ("two_temperature_lines.csv", [358.15]),
        ("thickness_named_t.csv", [358.15]),
        ("time_column.csv", [358.15]),
        ("kelvin_word.csv", [77]),
        ("units_row.csv", [300, 350, 400]),
        ("thousands.csv", [300, 350, 400]),
        ("titled_blocks.csv", [300.15, 350.15, 400.15]),
        ("sheets.xlsx", [300.15, 350.15, 400.15]),
    ],
)
def test_one_device_in_many_layouts(file, kelvins):
    data = read_points(FILES / file)
    assert data.ambient == pytest.approx(np.repeat(kelvins, 29)) and not data.warnings
    assert [data.vbe[28], data.currents["b"][28], data.currents["c"][28]] == pytest.approx(
        [1.5, 4.769e-4, 1.814e-2], 0.01
    )


AT_85C = {
    **{
        title: f"{title}\n{DATA}"
        for title in (
            "Gummel plot at 85 °C",
            "# T=358.15K, Vcb=0",
            "Chuck temperature [degC],85",
            "Temperature,85,C",
            "Temp. 185 F",
            "Temp1 = 85",
            "Die temperature 85 C",
            "after 10 min at 85 C",
            "Temperature: 185,unit: F",
            "Temperature: 85C / 358K\nWafer 3C, at 23 C room temperature",
            "Temperature (Fahrenheit): 185",
            "Temperatur: 85 Grad Celsius",
            "Temperature in Kelvin: 358.15",
            "Temperature = 85 +/- 0.5 deg. C",
            "Tnom = 27 C\nTchuck = 85C\nLab temperature 22 C",
            "Temp: 85\nsoak t = 300 s\nt = 20",
            "Temperature: 85 C\nRb = 10K, Rth = 200 K/W, BC547C, max temperature 150 C",
            "Series from -40 to 125 C\nT = 85 ℃",
            "Temperature,85,Operator,Ann\nCompliance (mA),100\nIc limit 100 mA",
        )
    },
    "a footer": f"{DATA}\nMeasured at 85 C",
    "beside the headings": "Vbe,Ib,Ic,,Temp:,85\n" + rows(),
    "beside the data": "Vbe,Ib,Ic,Notes\n" + rows("{v},{b},{c},chuck at 85 C"),
    "seconds": "T = 85 C\nt (s),Vbe,Ib,Ic\n" + rows("{n},{v},{b},{c}"),
    "seconds in a row of units": "T = 85 C\nT,Vbe,Ib,Ic\ns,V,A,A\n" + rows("{n},{v},{b},{c}"),
    "a clock": "T = 85 C\nt,Vbe,Ib,Ic\n" + rows("12:00:0{n},{v},{b},{c}"),
    "t and T": "t,T,Vbe,Ib,Ic\n" + rows("{n},85,{v},{b},{c}"),
    "a column in F": "Chuck Temp (°F),Vbe,Ib,Ic\n" + rows("185,{v},{b},{c}"),
    "units in cells": "T,Vbe,Ib,Ic\n" + rows("85 °C,{v} mV,{b}µA,{c}m", 1e3, 1e6, 1e3),
    "words for units": "T=85C\nVbe in volts,Ib (microamps),Ic [milliampere]\n" + SCALED,
    "glued units": "T=85C\nU_BE / V,IbuA,Ic_meas_mA\n" + SCALED,
    "commented units": "# T=85C\n# Vbe,Ib,Ic\n# [V],[uA],[mA]\n" + SCALED,
    "a line of units": "T=85C\nUnits: V, uA, mA\nVbe,Ib,Ic\n" + SCALED,
    "wrapped headings": 'T=85C\n"Vbe\n(V)","Ib\n(uA)","Ic\n(mA)"\n' + SCALED,
    "units above": "T=85C\nV,uA,mA\nVbe,Ib,Ic\n" + SCALED,
    "units in the title": "T=85C; Ib in µA, Ic in mA\nVbe,Ib,Ic\n" + SCALED,
    "units in a footer": "T=85C\nVbe,Ib,Ic\n" + rows(b=1e3, c=1e3) + "All currents are in mA",
    "blanks and units": "T = 85 C\nVbe mV  Ib in uA  Ic mA\n" + rows("{v}  {b}  {c}", 1e3, 1e6, 1e3),
    "blanks and cells": "T = 85 C\nVbe Ib Ic\n" + rows("{v} V {b} uA {c} mA", 1, 1e6, 1e3),
    "origin": "Base voltage\tBase current\tCollector current\nV\tµA\tmA\n85 C\t85 C\t85 C\n"
    + SCALED.replace(",", "\t"),
    "german thousands": "T=85C\nVbe (mV);Ib;Ic\n" + rows("{v:_.0f};{b};{c}", 1e3).replace(".", ",").replace("_", "."),
    "swiss thousands": "T=85C\nVbe (mV);Ib;Ic\n" + rows("{v:_.1f};{b};{c}", 1e3).replace("_", "'"),
    "french thousands": "T=85C\nVbe (mV);Ib;Ic\n" + rows("{v:_.0f};{b};{c}", 1e3).replace("_", "\u202f"),
    "three decimals": "T=85C\nVbe;Ib;Ic\n" + rows("{v:.3f};{b};{c}").replace(".", ","),
    "keithley": "T=85C\nCollectorI(1),BaseI(1),BaseV(1),EmitterV(1),BETA\n" + rows("{c},{b},{v},0,#REF"),
    "a fixed emitter": "T = 85 C, Ve = -900 mV\nVb,Ib,Ic\n"
    + "".join(f"{v - 0.9},{b},{c}\n" for v, b, c in zip(VBE, IB, IC, strict=True)),
    "b1500": B1500.format("DutParameter, Name, Polarity, Temp\nDutParameter, Value, 1, 85")
    + rows("DataValue, {v}, {b}, {c}"),
    "ic-cap's variable": MDM.format('TEMP "27"') + DB.format("USER_VAR Temp 85"),
    "ic-cap's kelvin": MDM.format('TEMP "358.15 Kelvin"') + DB.format(""),
}


@pytest.mark.parametrize("form", AT_85C)
def test_the_same_sweep_however_it_is_written(form):
    data = read(AT_85C[form])
    assert_holds(data)
    assert not data.warnings


@pytest.mark.parametrize(
    "text",
    [
        f"T = -40 C\n{DATA}T = 85 C\n{rows()}",
        f"Gummel plots at -40 and 85 C\n\n-40°C\n{DATA}\n85°C\n{DATA}",
        f"Vbe,Ib,Ic\nTemperature,-40,\n{rows()}Temperature,85,\n{rows()}",
        f"Vbe,Ib,Ic\n233.15 K,,\n{rows()}358.15 K,,\n{rows()}",
        f"Vbe,Ib,Ic\nV,A,A\n# m40C\n{rows()}# 85C\nV,uA,mA\n{SCALED}",
        MDM.format('TEMP "27"') + DB.format("ICCAP_VAR temp -40") + DB.format("ICCAP_VAR temp 85"),
    ],
    ids=range(6),
)
def test_blocks_keep_their_temperatures_and_no_option_merges_them(text):
    assert_holds(read(text), (233.15, 358.15))
    with pytest.raises(mg.InputError, match="would merge"):
        read(text, temperature="27C")


def test_a_column_of_labels_is_one_of_temperatures():
    assert_holds(read("Run,Vbe,Ib,Ic\n" + rows("-40C,{v},{b},{c}") + rows("85C,{v},{b},{c}")), (233.15, 358.15))


def test_sheets_names_and_notes_are_read():
    milli = "Vbe,Ib,Ic\n" + rows(b=1e3, c=1e3)
    data = read_points(workbook(**{"T=-40": milli, "Run 2 85degC": milli, "Info": "Currents in mA"}))
    assert_holds(data, (233.15, 358.15))
    assert_holds(read_points(workbook(**{"85C (currents in mA)": milli})))
    settings = "Name,BaseV,CollectorI,BaseI\nStart/Level,0.4,0,0\nTemperature,85"
    assert_holds(read_points(workbook(Data=DATA, Settings=settings)))
    assert "[Hot]:2: left out 9" in read_points(workbook(**{"85C": DATA, "Hot": "x,y,z\n" + rows()})).warnings[0]
    with pytest.raises(mg.InputError, match="two temperatures"):
        read_points(workbook(**{"85C": f"T = 27 C\n{DATA}"}))


REFUSED = [
    (f"Ambient: 23 C\nChuck: 85 C\n{DATA}", "two temperatures are stated: 23 .* 85"),
    (f"T = 27 C\n{DATA}Temperature 85 C", "two temperatures"),
    (f"{DATA}T = 27 C\n{DATA}T = 85 C", "not stated"),
    (f"Temperature: 540 Rankine\n{DATA}", "sign or unit of the temperature"),
    (f"Temperature (K): 85 C\n{DATA}", "sign or unit of the temperature"),
    (f"Temperature: 27, 85 and 125 C\n{DATA}", "not stated"),
    (f"t = 20\n{DATA}", "not stated"),
    ("t,Vbe,Ib,Ic\n" + rows("{n},{v},{b},{c}"), "rises like a time"),
    ("T = 85 C\nTemp,Vbe,Ib,Ic\n" + rows("27,{v},{b},{c}"), "disagrees with the column"),
    (f"Temperature,540,Rankine\n{DATA}", "sign or unit"),
    (f"Temperature - 40 C\n{DATA}", "sign or unit"),
    (f"T = 27 C\n{DATA}Temperature: hot\n{DATA}", "not stated"),
    (f"T = 27 C\nVce = 2 V\nVce = 3 V\n{DATA}", "both 2 V and 3 V"),
    (f"T = 27 C, Vce = 2 V, Vcb = 0\n{DATA}", "disagrees with the other voltages"),
    (f"T = 27 C\nScale factor: 1e-3\n{DATA}", "names a unit"),
    ("T = 27 C\nVbe,Ib,Ic\n,,x1e-3\n" + rows(), "cannot read this line"),
    ("T = 27 C\nVbe,Ib,Ic\n,,1e-3 A\n" + rows(), "cannot read this line"),
    (f"T = 27 C\nVbe,Ib,Ic\nV,uA,mA\n{SCALED}T = 85 C\nVbe,Ib,Ic\n{SCALED}", "in uA elsewhere"),
    ("T = 27 C\nVbe (mV),Ib,Ic,\n975,1e-6,1e-4,\n1,000,2e-6,2e-4,", "more cells"),
    ("T,Vbe,Ib,Ic,Ic (mA)\n" + rows("27,{v},{b},{c},1"), "more than one column holds ic"),
    ("T,Vbe,Vb,Ve,Ib,Ic\n" + rows("27,{v},{v},0.2,{b},{c}"), "vbe disagrees"),
    ("DUT,T,Vbe,Ib,Ic\n" + rows("Q{n},27,{v},{b},{c}"), "names 9 devices"),
    ("T=27C\nVbe,Ib,Ic (mA)\nV,A,uA\n" + rows(), "in mA by line 2, and in uA by line 3"),
    ("T=27C\ncurrents in uA\nVbe,Ib,Ic (mA)\n" + rows(), "in mA by line 3, and in uA"),
    ("T=27C\nVbe,Ib,Ic\nV,A,mA/um2\n" + rows(), "cannot read the unit 'mA/um2'"),
    ("T=27C\nVbe,Ib,Ic (x1e-3 A)\n" + rows(), "cannot read the unit"),
    ("T=27C\nVbe,Ib,Ic\ntension,courant,courant\n" + rows(), "data.csv:3: cannot read this line"),
    (f"T=27C\nGummel plot (uA)\n{DATA}", "names a unit"),
    (f"T=27C\ncurrents in 1e-6 A\n{DATA}", "names a unit"),
    (f"T=27C\n{DATA}U,I2,I1\n{rows()}", "data.csv:12: cannot read this line"),
    ("T=27C\nVbe,Ib,Ic\n0.7,1 uA,1\n0.8,2,2", "data.csv:4: this number has no unit"),
    ("T=27C\nVbe Ib Ic\n0.7 1e-6 1e-4\n0.8 2e-3", "2 cells for 3"),
    ("T=27C\nVbe (mV);Ib (nA);Ic (nA)\n975;1;80\n1,025;5;400", "data.csv:4: 1,025 is ambiguous"),
    ("T=27C\nVbe (mV);Ib (nA);Ic (nA)\n975;1;80\n1.025;5;400", "1.025 is ambiguous"),
    ("Vbc,Ib,Ie\n" + rows(), "reverse Gummel"),
    ("Vb,Ve,Vc,Ib,Ic\n" + rows("{v},{v},0,{b},-{c}", c=0.02), "reverse Gummel"),
    ((FILES / "reverse_gummel.csv").read_text(), "reverse Gummel"),
    (f"T=27C\n{DATA}" + rows(v=-1, b=-1, c=-1), "an NPN's, and data.csv a PNP's"),
    ("T=27C\nVbe,Ib,Ic\n" + "".join(rows(v=-1, b=-1, c=-1).splitlines(True)[::-1]) + rows(), "an NPN or a PNP"),
]


@pytest.mark.parametrize("text, message", REFUSED, ids=[message for _, message in REFUSED])
def test_what_is_ambiguous_is_refused(text, message):
    with pytest.raises(mg.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text, options, message",
    [
        (f"T = 27 C\n{DATA}", {"temperature": "85C"}, "overrides 'T = 27 C'"),
        (f"T = 27 C\n{DATA}", {"name": "gummel_85C.csv"}, "its name suggests another"),
        (f"T = 77 C\n{DATA}", {"temperature_unit": "K"}, "changes nothing"),
        ("T = 85 C\nTemp sensor 2,Vbe,Ib,Ic\n" + rows("27,{v},{b},{c}"), {}, "head it Temperature"),
        ("T = 85 C\nVe_sense,Vb,Ib,Ic\n" + rows("0.2,{v},{b},{c}"), {}, "if it is a bias"),
        (f"T = 27 C\n{DATA}", {"name": "gummel-85C.csv"}, "its name suggests another"),
        (f"T = 27 C\n{DATA}heater switched on\n{rows()}", {}, "data.csv:12: left out 'heater"),
    ],
    ids=range(7),
)
def test_what_is_doubtful_is_warned_of(text, options, message):
    (warning,) = read(text, **options).warnings
    assert message in warning


@pytest.mark.parametrize(
    "text, message",
    [
        ("T = 27 C\nVbe,Ib,Ic\n" + rows(b=1e3, c=1e3), "ic has no unit and reaches 8.4 A"),
        (f"PNP, T = 27 C\n{DATA}", "head them veb and vec"),
        ("T = 85 C\nVce_sense,Vbe,Ib,Ic\n" + rows("2,{v},{b},{c}"), "the voltage of c is not stated"),
        ("T = 27 C\nVbe;Ib;Ic\n0.95;1e-6;1e-4\n1.150;1e-5;1e-3\n1,175;1e-4;1e-2", "csv:5: 1,175 is ambiguous"),
    ],
    ids=range(4),
)
def test_what_would_give_a_wrong_card_is_refused(text, message):
    with pytest.raises(mg.InputError, match=message):
        read(text)


def test_a_small_temperature_option_needs_a_unit():
    with pytest.raises(mg.InputError, match="could be in C or in K"):
        read(DATA, temperature="220")
    assert read(DATA, temperature="85", temperature_unit="K").ambient == pytest.approx(85)


@pytest.mark.parametrize("factor, message", [(1e6, "ib reaches 105 A"), (1e4, "0.008 times")])
def test_an_absurd_current_is_warned_of(factor, message):
    file = write("data.csv", "T = 27 C\nVbe,Ib (A),Ic (A)\n" + rows(b=factor))
    assert message in mg.fit(file, refine=False).warnings[0]


def test_a_pnps_magnitudes_take_the_type_that_is_set():
    result = mg.fit(write("data.csv", f"PNP, T = 27 C\n{DATA}"), set={"type": -1}, refine=False)
    assert result.card.values["type"] == -1 and result.errors[-1].mean < 0.01 and len(result.warnings) == 1
    with pytest.raises(mg.InputError, match="a PNP's, and type is set to 1"):
        mg.fit(write("data.csv", "T = 27 C\nVbe,Ib,Ic\n" + rows(v=-1, b=-1, c=-1)), set={"type": 1})


@pytest.mark.parametrize(
    "text",
    [
        "Ve,Ib,Ic\n" + rows(v=-1),
        "Vbe,Ie,Ic\n" + rows(b=-81),
        "Vce,Ib,Vbe,Ic\n"
        + "".join(f"2,{b},{v + 1e-5 * (n % 3)},{c}\n" for n, (v, b, c) in enumerate(np.c_[VBE, IB, IC])),
    ],
    ids=["emitter swept", "emitter current", "base current forced"],
)
def test_a_gummel_plot_fits_whichever_source_is_swept(text):
    result = mg.fit(write("data.csv", text), temperatures="27C", refine=False)
    assert result.card.values["eta_c"] == pytest.approx(0.03 / 0.025865, 0.01)
    assert all(row.points == len(VBE) and row.mean < 0.01 for row in result.errors)


def test_a_name_gives_a_bare_temperature_its_unit_but_no_temperature():
    assert_holds(read(f"T = 77\n{DATA}", "gummel_77K.csv"), [77])
    with pytest.raises(mg.InputError, match="'gummel_77K' is not taken"):
        read(DATA, "gummel_77K.csv")


def test_a_b1500s_fixed_and_following_voltages_are_read():
    setup = {
        "Channel.VName": "VB, VE, VC",
        "Channel.Func": "VAR1, CONST, VAR1'",
        "Measurement.Bias.Source": "0, 0.1, 0",
        "Measurement.Synchronous.Ratio": "1",
        "Measurement.Synchronous.Offset": "0.5",
    }
    head = B1500.format("\n".join(f"TestParameter, {name}, {values}" for name, values in setup.items()))
    data = read(head + rows("DataValue, {v}, {b}, {c}"), temperature="27C")
    assert (data.vbe, data.vce) == (pytest.approx(VBE - 0.1), pytest.approx(VBE + 0.4))


@pytest.mark.parametrize(
    "options, message",
    [
        ("--temperature data.csv=27C --temperature data.csv=85C", "both 27C and 85C"),
        ("data.csv --temperature 27C --temperature 85C", "both 27C and 85C"),
        ("--temperature data.csv=27C --temperature 85C", "names no file"),
        ("--temperature 27C --set rth=1 --set RTH=2", "both 1 and 2"),
    ],
)
def test_conflicting_options_are_refused(options, message):
    assert message in cli(f"fit hbt_gummel {write('data.csv', DATA)} {options} -o x.toml", 2).output


def test_a_temperature_for_a_file_that_is_not_fitted_is_refused():
    with pytest.raises(mg.InputError, match="not among the files"):
        mg.fit(write("data.csv", f"T = 27 C\n{DATA}"), temperatures={"date.csv": "85C"})


def test_what_was_decided_is_printed():
    output = cli(f"fit hbt_gummel {FILES / 'keithley_headings.csv'} --temperature 27C -o x.toml").output
    assert all(text in output for text in ("300.15 K (from --temperature)", "ic in A (no unit", "polarity: NPN"))


def test_each_temperature_is_judged_by_itself():
    result = mg.fit(FILES / "cold_and_warm.csv")
    (warning,) = result.warnings
    assert result.poor and warning.startswith("at 77 K the mean error of ic")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_substrate_diode_does_not_decide_the_polarity(sign):
    v = np.arange(-50, 46) / 50
    ic = 1e-17 * np.exp(v / 0.026) - 0.1 * np.logaddexp(0, (-v - 0.6) / 0.03)
    ib = 1e-19 * np.exp(v / 0.026) - 1e-10 * np.exp(-v / 0.09)
    data = read("vbe,ib,ic\n" + "\n".join(",".join(map(str, sign * p)) for p in np.c_[v, ib, ic]), temperature=300)
    assert data.polarity == sign and data.currents["c"][-1] == pytest.approx(ic[-1])


def test_avalanche_is_left_out_under_its_own_name():
    v = np.arange(30, 53) / 50
    ic = 1e-17 * np.exp(v / 0.03)
    ib = 1e-23 * np.exp(v / 0.02) * 1e-3 - ic * 1e-3 * (v < 0.79)
    text = "vcb,vbe,ib,ic\n" + "\n".join(f"1,{x},{y},{z}" for x, y, z in zip(v, ib, ic, strict=True))
    result = mg.fit(write("data.csv", text), temperatures="27C")
    assert "by avalanche" in result.notes[-2] and "noise" not in result.notes[-2]


def test_real_sweeps_through_the_substrate_diode_and_avalanche(corpus):
    for name in ("vcbm05", "vcb0", "vcb05"):
        result = mg.fit(corpus / f"rf/ihp_npn13g2/fg_{name}_RF.mdm")
        assert result.card.values["type"] == 1 and ("avalanche" in result.notes[-2]) == (name == "vcb05")


@pytest.mark.parametrize(
    "text, seconds, values",
    [
        ('t (ms),Zth\n10,0.5\n100,1.2\n"1,500",2', [0.01, 0.1, 1.5], [0.5, 1.2, 2]),
        ("t (ms);Zth\n10;0,5\n100;1,2\n1.500;1,500", [0.01, 0.1, 1.5], [0.5, 1.2, 1.5]),
        ("t (ms)\tZth\n10\t1\n100\t2\n1,500.5\t3", [0.01, 0.1, 1.5005], [1, 2, 3]),
        ("Time in ms, impedance in K/kW\nt,Zth\n1,100\n2,150\n4,200", [1e-3, 2e-3, 4e-3], [0.1, 0.15, 0.2]),
        ("Infineon's Fig. 5, tp < 10 ms. Contact us\nt,Zth\n1,1\n2,1.5\n4,2", [1, 2, 4], [1, 1.5, 2]),
        ("t,Zth\n1,1\n2,1.5\n4,2\n# times in microseconds", [1e-6, 2e-6, 4e-6], [1, 1.5, 2]),
    ],
    ids=range(6),
)
def test_an_impedances_separators_and_units(text, seconds, values):
    curve = read_impedance(write("zth.csv", text))
    assert (curve.seconds, curve.values) == (pytest.approx(seconds), pytest.approx(values))


@pytest.mark.parametrize(
    "text, message",
    [
        ("t (ms);Zth\n1;1\n100;2\n1,500;3", "zth.csv:4: 1,500 is ambiguous"),
        ("t (s),Zth\nms,K/W\n1,1\n2,1.5\n4,2", "more than one unit"),
        ("Time in ms\nt (s),Zth\n1,1\n2,1.5\n4,2", "in s by line 2, and in ms by 'Time in ms'"),
        ("t,Zth (°F/W)\n1,1\n2,1.5\n4,2", "cannot read the unit"),
        ("t in hours,Zth\n1,1\n2,1.5\n4,2", "cannot read the unit"),
    ],
    ids=range(5),
)
def test_an_ambiguous_impedance_is_refused(text, message):
    with pytest.raises(mg.InputError, match=message):
        read_impedance(write("zth.csv", text))
