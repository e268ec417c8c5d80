"""Dropped readings, ranges and bounds, on data from closed forms."""

from pathlib import Path

import numpy as np
import pytest

import modelgen as mg
from modelgen.core.curve import S_MATRIX, TRANSIT_FREQUENCY, Curve, DataSet, Kind, Pinout, Reading
from modelgen.fitting.selection import read_selections, select
from tests.fitting.test_fit import made_data
from tests.support import cli, write

VB, VC, IC = Reading("voltage", "b"), Reading("voltage", "c"), Reading("current", "c")


def diode_data(name="iv.csv"):
    """is = 1e-14 A, n = 1.2 and rs = 5 ohms, with a spoilt point at 1 mA and a limited current from 30 mA."""
    current = np.logspace(-8, -1, 29)
    volts = 1.2 * 0.0258649 * np.log1p(current / 1e-14) + 5 * current
    read = np.minimum(current, 0.03 + current / 100) * np.where(np.isclose(current, 1e-3), 1.6, 1)
    rows = [f"{v:.6f},{i:.8g}" for v, i in zip(volts, read, strict=True)]
    return write(name, "\n".join(["# Temperature = 27 C", "V (V),I (A)", *rows])), volts


def test_what_is_left_out_does_not_count_and_is_recorded():
    file, volts = diode_data()
    result = mg.fit(file, model="diode", free="is,n,rs", drop=f"iv.csv=v={volts[20]:.6f}", ranges="i=:20mA")
    assert [result.card.values[name] for name in ("is", "n", "rs")] == pytest.approx([1e-14, 1.2, 5], rel=2e-3)
    assert (result.errors[0].all_points, result.errors[0].all_worst < 1e-3) == (25, True)
    result.save("card.toml")
    recorded = mg.load("diode", "card.toml").fit["left_out"]
    assert recorded[0].endswith("left out these points: 1 of V(a) in iv.csv")
    assert set(recorded) <= set(result.notes)


def test_the_command_drops_a_point():
    _, volts = diode_data()
    cli(f"fit diode iv.csv --free is,n,rs --range i=:20m --drop v={volts[20]:.6f} -o card.toml")
    assert mg.load("diode", "card.toml").values["n"] == pytest.approx(1.2, rel=2e-3)


@pytest.mark.parametrize("free", ["", "--free is,n,rs"])
@pytest.mark.parametrize(("bound", "end", "side"), [("8:", 8, "lower"), ("0:3", 3, "upper")])
def test_a_bound_holds_and_is_said_to(free, bound, end, side):
    diode_data()
    said = cli(f"fit diode iv.csv {free} --range i=:20m --bound RS={bound} --bound n=0.3:3 -o card.toml").output
    card = mg.load("diode", "card.toml")
    assert card.values["rs"] == pytest.approx(end, rel=1e-2)
    assert card.fit["bounds"]["rs"][0] <= card.values["rs"] <= card.fit["bounds"]["rs"][1]
    assert f"rs ended on the {side} bound that was given, {end}" in said
    assert "n ended" not in said
    assert (card.entries["rs"].source, side in card.entries["rs"].note) == ("assumed", True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": "s"}, "matches no measured point"),
        ({"drop": "v=0.123"}, "matches no measured point"),
        ({"drop": "other.csv=i"}, "'other.csv' is no file"),
        ({"drop": "iv.csv=v"}, "leave no point"),
        ({"ranges": "f=1G:2G"}, "matches no measured point"),
        ({"ranges": "v=0.9:0.5"}, "is empty"),
        ({"ranges": "i"}, "gives no range"),
        ({"bounds": {"cjo": (0, 1e-12)}}, "has a bound, and is not fitted"),
        ({"bounds": {"rs": (-2, -1)}}, "no room"),
        ({"bounds": {"rs": (1, 2)}, "set": {"rs": 1}}, "has a bound, and is not fitted"),
    ],
)
def test_an_option_that_matches_nothing_is_refused(options, message):
    with pytest.raises(mg.InputError, match=message):
        mg.fit(diode_data()[0], model="diode", **options)


def test_a_direct_extraction_keeps_to_a_range():
    result = mg.fit(made_data(kelvins=(300, 350)), ranges="vbe=1:1.3", refine=False)
    volts = np.concatenate([each.curve.voltage("b") for each in result.comparisons])
    assert (volts.min(), volts.max()) == pytest.approx((1, 1.3))
    assert result.card.fit["left_out"][0].startswith("--range vbe=1:1.3 left out")
    with pytest.raises(mg.InputError, match="--bound does not apply"):
        mg.fit("data.csv", bounds={"a1_b": (0, 1)})
    with pytest.raises(mg.InputError, match="heating from all of them"):
        mg.fit("data.csv", drop="ic,vbe=1.2:", set={"rth": 100})


def selected(drop=(), ranges=()):
    forced = {VB: np.array([0.7, 0.8, 0.9]), VC: np.ones(3)}
    measured = {
        IC: np.array([1e-5, 1e-4, 1e-3]),
        S_MATRIX: np.ones((3, 4, 2, 2), complex),
        TRANSIT_FREQUENCY: np.ones(3),
    }
    frequencies = np.array([1e9, 2e9, 3e9, 4e9])
    curve = Curve(
        str(Path("a/vce=1.mdm")), Kind.S_PARAMETERS, "", 300, VB, forced, measured, {}, frequencies, ft_frequency=3e9
    )
    data = DataSet([curve], [], [])
    return select(data, read_selections(drop, ranges, data, Pinout(("c", "b", "e"), "c", "e", "b")))[0].curves[0]


def test_a_frequency_range_cuts_s_and_ft_alone():
    curve = selected(ranges=["vce=1.mdm=f=:2GHz"])
    assert (list(curve.frequencies), list(curve.measured), len(curve)) == ([1e9, 2e9], [IC, S_MATRIX], 3)
    curve = selected(drop=["*.mdm=S"])
    assert (list(curve.frequencies), list(curve.measured)) == ([3e9], [IC, TRANSIT_FREQUENCY])
    curve = selected(drop=["f=2G,V(c,b)=0.2"])
    assert np.argwhere(np.isnan(curve.measured[S_MATRIX][..., 0, 0])).tolist() == [[1, 1]]


def test_a_range_of_a_dropped_reading_still_holds():
    curve = selected(drop=["I(c)"], ranges=["ic=50u:"])
    assert (list(curve.forced[VB]), IC in curve.measured) == ([0.8, 0.9], False)
