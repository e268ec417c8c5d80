"""Sweeps of every kind, written from closed forms and read back."""

import pickle
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modelgen.core.curve import S_MATRIX, TRANSIT_FREQUENCY, Kind, Pinout, Reading
from modelgen.core.errors import InputError
from modelgen.formats.measurements.dataset import read_dataset
from tests.support import write

BJT = Pinout(("c", "b", "e"), "c", "e", "b")
FET = Pinout(("d", "g", "s"), "d", "s", "g")
DIODE = Pinout(("a", "c"), "a", "c")
VB, VC, IB, IC = (Reading(quantity, pin) for quantity in ("voltage", "current") for pin in "bc")
VBE, VCE = np.arange(55, 81) / 100, np.arange(21) / 10
HEADINGS = ("vbe", "vce", "vcb", "ve", "vs", "ib", "ic", "ie", "cbe", "c", "v", "freq")
HERTZ = np.arange(1, 41) * 0.5e9


def table(headings, *columns):
    rows = np.column_stack([each.ravel() for each in np.broadcast_arrays(*columns)])
    return headings + "\n" + "".join(",".join(f"{value:.9g}" for value in row) + "\n" for row in rows)


def read(text, pinout=BJT, name="data.csv", **options):
    return read_dataset([write(name, text)], pinout, **options)


def ebers_moll(vbe, vce):
    forward, reverse = (1e-16 * np.expm1(v / 0.026) for v in (vbe, vbe - vce))
    return forward / 100 + reverse / 2, (forward - reverse) * (1 + vce / 50) - reverse / 2


def test_a_long_table_is_split_into_its_sweeps():
    levels = np.array([[0.7], [0.72], [0.74]])
    text = table("vbe,vce,ib,ic", VBE, VBE, *ebers_moll(VBE, VBE)) + table("", levels, VCE, *ebers_moll(levels, VCE))
    data = read(text + table("", 0, -VBE, *ebers_moll(0, -VBE)))
    assert [each.kind for each in data.curves] == [Kind.FORWARD_GUMMEL, *[Kind.OUTPUT] * 3, Kind.REVERSE_GUMMEL]
    output = data.curves[2]
    assert (output.label, output.swept, output.ambient) == ("V(b) = 720 mV", VC, 300.15)
    assert output.measured[IC] == pytest.approx(ebers_moll(0.72, VCE)[1]) and output.measured[IC][0] < 0
    assert "27 C is assumed" in data.warnings[0]


@pytest.mark.parametrize("headings, sign", [("vce,ib,vbe,ic", 1), ("vec,ib,veb,ic", -1)])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_forced_base_current_is_recognised_and_magnitudes_get_their_signs(headings, sign, shuffled):
    ib = np.array([[1e-5], [2e-5], [3e-5]])
    vbe = 0.026 * np.log(ib / (1e-18 + 5e-17 * np.exp(-VCE / 0.026))) - 0.003 * VCE**2
    head, *rows = table(headings, VCE, ib, vbe, 100 * ib * np.tanh(VCE / 0.1 - 0.1) * (1 + VCE / 50)).splitlines()
    data = read("\n".join([head, *(np.random.default_rng(1).permutation(rows) if shuffled else rows)]))
    assert [set(each.forced) for each in data.curves] == [{IB, VC}] * 3 and "forced: I(b)" in data.notes[0]
    assert sorted(sign * each.forced[IB][0] for each in data.curves) == pytest.approx(ib.ravel())
    assert all(sign * each.voltage("b")[5] > 0.6 and sign * each.current("c")[5] > 0 for each in data.curves)


def test_common_base_curves_are_driven_from_the_emitter():
    ie = np.array([[-1e-3], [-2e-3]])
    first, _ = read(table("vcb,ie,ic", VCE, ie, -0.99 * ie * (1 + VCE / 500))).curves
    assert first.kind is Kind.OUTPUT and set(first.forced) == {Reading("current", "e"), VB, VC}
    assert first.voltage("c") - first.voltage("b") == pytest.approx(VCE)


def test_a_fets_curves_under_titles():
    vgs = np.arange(-10, 1) / 5
    text = "".join(f"Vds = {v} V\n" + table("Vgs (V),Id (mA)", vgs, v * (vgs + 2.2) ** 2) for v in (1, 3))
    first, second = read(text, FET).curves
    assert (first.kind, second.label) == (Kind.TRANSFER, "V(d) = 3 V")
    assert second.current("d") == pytest.approx(3e-3 * (vgs + 2.2) ** 2)


@pytest.mark.parametrize("headings", ["v,i", "Voltage (V),Current (A)", "v_a,i(a)", "vac,ia"])
@pytest.mark.parametrize("written", [np.array, np.abs])
def test_two_terminals_by_any_name(headings, written):
    v = np.arange(-10, 10) + 0.5
    (curve,) = read(table(headings, v, written(1e-6 * np.sinh(v))), DIODE).curves
    assert curve.kind is Kind.IV and curve.current("a") == pytest.approx(1e-6 * np.sinh(v))


def test_a_gates_steady_leakage_is_not_taken_as_forced():
    vgs = np.array([[-1], [0]])
    curves = read(table("vgs,vds,id,ig", vgs, VCE, (vgs + 2) * np.tanh(VCE), 1e-12), FET).curves
    assert [each.label for each in curves] == ["V(g) = -1 V", "V(g) = 0 V"]


def test_a_tables_current_source_at_its_voltage_limit_is_left_out():
    i = np.logspace(-9, -2, 30)
    v = 0.04 * np.log(i / 1e-15)
    (curve,) = read(table("i,v", i, np.minimum(v, 1)), DIODE).curves
    assert curve.voltage("a") == pytest.approx(np.where(v < 1, v, np.nan), nan_ok=True)


def test_a_users_own_pins():
    pinout = Pinout(("top", "ctl", "ref"), "top", "ref", "ctl")
    (curve,) = read(table('"V(ctl,ref)",v_top,I(top)', VBE, 2, VBE**2), pinout).curves
    assert curve.kind is Kind.TRANSFER and curve.current("top") == pytest.approx(VBE**2)


def test_capacitances():
    (curve,) = read(table("V,Cp (pF),f (kHz),G", -VCE, 2 / (1 + VCE), 100, 0), DIODE).curves
    assert curve.measured[Reading("capacitance", "a")][::-1] == pytest.approx(2e-12 / (1 + VCE), abs=1e-20)
    assert curve.frequencies == [1e5]
    (curve,) = read(table("vcb,cbc_fF", VCE, 20 / (1 + VCE))).curves
    assert (curve.kind, curve.low_pin) == (Kind.CV, "c") and curve.voltage("c") == pytest.approx(VCE)


def test_an_mdms_nodes_count_and_a_current_source_in_compliance_is_left_out():
    head = "BEGIN_HEADER\nICCAP_INPUTS\nvbe V C GROUND SMU1 0.1 CON 1.5\nx I B GROUND SMU2 0.8 LIN 1 1 4 4 1\n"
    head += "ICCAP_OUTPUTS\nib I C GROUND SMU1 M\ny V B GROUND SMU2 M\nEND_HEADER\nBEGIN_DB\n#x ib y\n"
    data = read(head + "1e-6 1e-4 0.7\n2e-6 9.9e37 0.75\n3e-6 3e-4 0.78\n4e-6 3.2e-4 0.8\nEND_DB\n")
    (curve,) = data.curves
    assert curve.swept == IB and curve.forced[VC] == pytest.approx([1.5] * 4)
    assert curve.measured[IC] == pytest.approx([1e-4, np.nan, 3e-4, np.nan], nan_ok=True)
    assert "1 I(c) empty or out of range; 1 I(c) and 1 V(b) at compliance" in data.notes[1]


def test_a_b1500s_outer_sweep_needs_no_column():
    setup = "Channel.VName,VC,VB|Channel.IName,IC,IB|Channel.Mode,V,I|Channel.Func,VAR1,VAR2|"
    setup += "Measurement.Secondary.Start,1e-5|Measurement.Secondary.Step,1e-5|Measurement.Secondary.Count,2"
    text = "".join(f"TestParameter,{line}\n" for line in setup.split("|")) + "DataName,VC,IC\n"
    text += "".join(f"DataValue,{v},{k * 1e-3 * (1 + v / 50)}\n" for k in (1, 2) for v in VCE)
    assert [each.label for each in read(text).curves] == ["I(b) = 10 uA", "I(b) = 20 uA"]


def test_noise_and_an_unstated_limit_go():
    v, random = np.arange(-100, 101) / 10, np.random.default_rng(0)
    true = 1e-12 * np.sinh(2 * v)
    noisy = true * (1 + 0.01 * random.normal(size=v.size)) + 1e-10 * random.normal(size=v.size)
    (curve,) = read(table("v,i", v, np.clip(noisy, -1e-4, 1e-4)), DIODE).curves
    kept = np.isfinite(curve.current("a"))
    assert curve.current("a")[kept] == pytest.approx(true[kept], rel=0.4)
    assert kept[(np.abs(true) > 3e-9) & (np.abs(true) < 9e-5)].all()
    assert 3e-10 < curve.noise_floors[Reading("current", "a")] < 3e-9


def test_a_base_current_that_avalanche_reverses_is_kept():
    ic = 1e-3 * (1 + VCE / 50)
    ib = 1e-5 - ic * 1e-3 * VCE**6
    (curve,) = read(table("vbe,vce,ib,ic", 0.8, VCE + 0.5, ib, ic)).curves
    assert curve.measured[IB] == pytest.approx(ib)
    (curve,) = read(table("vbe,vce,ib,ic", 0.8, VCE + 0.5, ib, ic), min_current=5e-6).curves
    assert (np.isnan(curve.measured[IB]) == (np.abs(ib) < 5e-6)).all()


def s_of(y):
    return (np.eye(2) - 50 * y) @ np.linalg.inv(np.eye(2) + 50 * y)


def hybrid_pi(gm):
    """Its f_T is gm / (2 pi 1 pF)."""
    y = np.zeros((len(HERTZ), 2, 2), dtype=complex)
    y[:, 0, 0], y[:, 1, 0], y[:, 1, 1] = gm / 100 + 2j * np.pi * HERTZ * 1e-12, gm, 1e-3
    return y


def touchstone(name, s, comment=""):
    parts = [part for entry in s.transpose(2, 1, 0).reshape(4, -1) for part in (entry.real, entry.imag)]
    return write(name, table(f"! {comment}\n# GHz S RI R 50", HERTZ / 1e9, *parts).replace(",", " "))


def test_touchstone_files_are_deembedded_and_merged():
    omega = 2j * np.pi * HERTZ[:, None, None]
    pads, leads = omega * np.array([[30, -5], [-5, 25]]) * 1e-15, (1 + omega * 2e-11) * np.array([[2, 1], [1, 2]])
    dummies = touchstone("a.s2p", s_of(pads)), touchstone("b.s2p", s_of(pads + np.linalg.inv(leads)))
    low, high = (s_of(pads + np.linalg.inv(leads + np.linalg.inv(hybrid_pi(gm)))) for gm in (0.1, 0.3))
    files = [touchstone("1.s2p", high, "Vbe = 850 mV  Vce=2V  T = 85 C"), touchstone("2.s2p", low, "85 C"), *dummies]
    biases = {"2.s2p": {"vbe": 0.8, "vce": "2V"}}
    data = read_dataset(files, BJT, biases=biases, open_file="a.s2p", short_file="b.s2p")
    (curve,) = data.curves
    assert curve.forced[VB] == pytest.approx([0.8, 0.85]) and curve.ambient == 358.15 and not data.warnings
    assert curve.measured[S_MATRIX][0] == pytest.approx(s_of(hybrid_pi(0.1)), abs=1e-6)
    assert curve.measured[TRANSIT_FREQUENCY] == pytest.approx(np.array([0.1, 0.3]) / (2e-12 * np.pi), rel=1e-5)
    assert curve.ft_frequency == 5e9 and "open-short" in data.notes[0]
    assert "not de-embedded" in read_dataset(files[:1], BJT).warnings[0]
    with pytest.raises(InputError, match="wrong way round"):
        read_dataset(files[:1], BJT, open_file="b.s2p", short_file="a.s2p")
    with pytest.raises(InputError, match="the bias is not stated"):
        read_dataset(files[1:2], BJT)


@pytest.mark.parametrize(
    "forms, parts",
    [
        (("s{} re", "Im(S{})"), (np.real, np.imag)),
        (("S{}_mag", "S{} phase"), (np.abs, lambda s: np.angle(s, deg=True))),
        (("S{} (dB)", "S{} (rad)"), (lambda s: 20 * np.log10(np.abs(s)), np.angle)),
    ],
)
def test_s_parameters_in_a_table(forms, parts):
    s = np.array([s_of(hybrid_pi(gm) - 1e-5j) for gm in (0.1, 0.2)])
    entries = [(f"{i + 1}{j + 1}", s[..., i, j]) for i, j in np.ndindex(2, 2)]
    headings = ",".join(form.format(name) for name, _ in entries for form in forms)
    columns = [part(entry) for _, entry in entries for part in parts]
    (curve,) = read(table(f"ib (uA),vce,Freq (MHz),{headings}", [[10], [20]], 2, HERTZ / 1e6, *columns)).curves
    assert curve.swept == IB and curve.frequencies == pytest.approx(HERTZ)
    assert curve.measured[S_MATRIX] == pytest.approx(s, abs=1e-6)


@pytest.mark.parametrize(
    "text, pinout, options, message",
    [
        (table("vgs,id", VBE, VBE), FET, {}, "no vds"),
        (table("vce,ic", VCE, VCE), BJT, {}, "no vbe"),
        (table("v,c", VCE, 5), DIODE, {}, "as in C .pF"),
        (table("v,c (pF)", VCE, 5), BJT, {}, "between which pins"),
        (table("vbe,vce,vcb,ic", VBE, 2, 0, VBE), BJT, {}, "disagrees"),
        (table("v,freq,s11 re,s11 im", 0.1, VBE, 0, 0), DIODE, {}, "freq .GHz"),
        (table("v,freq,s11 re", 0.1, HERTZ, 0), DIODE, {}, "only one of its two parts"),
        (table("v,i", VBE, VBE), DIODE, {"biases": {"data.csv": {"vbe": 1}}}, "no bias of this model"),
        (table("v,i", VBE, VBE), DIODE, {"biases": {"data.csv": {"v": 1}}}, "its own columns"),
        (table("v,i", VBE, VBE), DIODE, {"short_file": "x"}, "without the open"),
        (table("v,i", VBE, VBE), DIODE, {"min_current": 5}, "no points are left"),
        ("v,i\n" + "\n" * 500_001, DIODE, {}, "over the limit"),
    ],
    ids=range(12),
)
def test_what_cannot_be_known_is_refused(text, pinout, options, message):
    with pytest.raises(InputError, match=message):
        read(text, pinout, **options)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_reverse_output_curve_is_no_gummel_plot_of_the_other_polarity(sign):
    gummel = table("vbe,vcb,ib,ic", *(sign * each for each in (VBE, 0.5, *ebers_moll(VBE, VBE + 0.5))))
    output = table("ve,vc,vb,ib,ic", *(sign * each for each in (VCE, 0, 0.7, *ebers_moll(0.7 - VCE, -VCE))))
    data = read_dataset([write("a.csv", gummel), write("b.csv", output)], BJT)
    assert [curve.kind for curve in data.curves] == [Kind.FORWARD_GUMMEL, Kind.OUTPUT]
    assert data.polarity == sign and np.isfinite(data.curves[1].measured[IB]).all()


def test_an_unused_temperature_is_not_replaced_by_27_c():
    with pytest.raises(InputError, match="no temperature is stated"):
        read(table("vbe,ib,ic,Temp sensor 2", VBE, *ebers_moll(VBE, VBE), 85))


def test_a_pickle_is_not_opened():
    Path("x.s2p").write_bytes(pickle.dumps([1], protocol=0))
    with pytest.raises(InputError, match="no option line"):
        read_dataset(["x.s2p"], BJT)


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from(HEADINGS), min_size=2, max_size=4, unique=True),
    st.lists(st.lists(st.sampled_from(["0", "0.7", "-1", "1e-9", "", "9.9e37"]), min_size=4, max_size=4), max_size=8),
    st.sampled_from([BJT, DIODE]),
)
def test_any_table_is_read_or_refused(headings, rows, pinout):
    with suppress(InputError):
        for curve in read("\n".join(",".join(row[: len(headings)]) for row in [headings, *rows]), pinout).curves:
            assert np.isfinite(list(curve.forced.values())).all()
            assert all(len(each) == len(curve) for each in curve.measured.values())


def test_ihps_set_and_its_own_deembedding(corpus):
    folder = corpus / "rf/ihp_npn13g2"
    data = read_dataset(sorted(map(str, folder.glob("*.mdm"))), BJT)
    assert len(data.curves) == 26 and not data.warnings and sum("as a dummy" in note for note in data.notes) == 2
    (own,) = (each for each in data.curves if "vcb025" in each.file)
    assert 330e9 < np.nanmax(own.measured[TRANSIT_FREQUENCY]) < 400e9
    dummies = {"open_file": str(folder / "dummy_open_D54.mdm"), "short_file": str(folder / "dummy_short_D64.mdm")}
    (ours,) = read(Path(own.file).read_text().replace("S_deemb", "Other"), name="raw.mdm", **dummies).curves
    # The file has six digits, so its own S21 is rounded to the nearest 1e-4 from 10 up.
    rounding = 5e-5 * (np.abs(own.measured[S_MATRIX]) >= 10)
    assert (np.abs(ours.measured[S_MATRIX] - own.measured[S_MATRIX]) < 1e-4 + rounding).all()
