"""Power MOSFETs fitted with no starting card, from tables with 0.5 % noise."""

import numpy as np
import pytest

import modelgen as mg
from tests.support import write

N_CHANNEL = mg.load("vdmos", "power_60v", {"rth": 0, "trs1": 0, "bv": 0})
P_CHANNEL = N_CHANNEL.set(type=-1, vto=-1.2, kp=0.9, rd=0.8, rs=0.2, rb=0.3, cgs=5e-11, cgdmin=4e-12, cgdmax=4e-11)


def iv_table(card, celsius):
    random, sign, threshold, rows = np.random.default_rng(1), card.polarity, abs(card.values["vto"]), []
    for swept, held, start, stop in (
        ("g", {"d": 5}, threshold - 0.8, threshold + 3),
        *(("d", {"g": threshold + more}, 0.1, 8) for more in (0.5, 1.5, 6)),
        ("d", {"g": -2}, -0.45, -1.1),
    ):
        span = {"start": sign * start, "stop": sign * stop, "points": 15, "ambient": celsius + 273.15}
        curve = mg.sweep(card, "iv", pin=swept, bias={pin: sign * v for pin, v in held.items()}, **span).columns
        rows += zip(curve["v_g"], curve["v_d"], curve["i_d"] * random.normal(1, 0.005, 15), strict=True)
    lines = [f"{vgs:.6g},{vds:.6g},{current:.6g}" for vgs, vds, current in rows]
    return write(f"iv_{celsius}.csv", "\n".join([f"# Temperature = {celsius} C", "vgs (V),vds (V),id (A)", *lines]))


def data_sheet_capacitances(card):
    """By the manual's formulas, which do not pass through the model's charges."""
    p, vds = card.values, np.geomspace(0.1, 40, 16)
    swing = (p["cgdmax"] - p["cgdmin"]) / (1 + np.pi / 2)
    crss = p["cgdmax"] - swing - swing * np.arctan(p["a"] * vds)
    columns = np.array([p["cgs"] + crss, crss + p["cjo"] / (1 + vds / p["vj"]) ** p["mj"], crss]) * 1e12
    lines = [f"0,{card.polarity * v:.5g},{a:.5g},{b:.5g},{c:.5g}" for v, a, b, c in zip(vds, *columns, strict=True)]
    return write("cv.csv", "\n".join(["# Temperature = 27 C", "vgs,vds,Ciss (pF),Coss (pF),Crss (pF)", *lines]))


@pytest.mark.parametrize(
    ("true", "ambients"),
    [(P_CHANNEL, [27]), pytest.param(N_CHANNEL, [27, 125], marks=pytest.mark.slow)],
    ids=["p", "n"],
)
def test_the_values_are_found_from_iv_and_cv_curves(true, ambients):
    files = [*(iv_table(true, celsius) for celsius in ambients), data_sheet_capacitances(true)]
    fitted = mg.fit(files, model="vdmos")
    names = ["type", "vto", "kp", "ksubthres", "rd", "rs", "n", "rb", "cgs", "cgdmin", "cgdmax", "a", "cjo", "mj"]
    names += ["tcvth", "mu", "texp0"] * (len(ambients) > 1)
    assert {name: fitted.card.values[name] for name in names} == {
        name: pytest.approx(true.values[name], rel=0.05, abs=0) for name in names
    }
    assert any("one temperature" in text for text in fitted.warnings) == (len(ambients) == 1)


def test_capacitances_alone_need_a_starting_card():
    with pytest.raises(mg.InputError, match="channel cannot be fitted"):
        mg.fit(data_sheet_capacitances(N_CHANNEL), model="vdmos")
