"""--to card, against ngspice's own devices."""

import re
from pathlib import Path

import pytest

import modelgen as mg
from modelgen.checks.plain_card import check_plain_card
from modelgen.core.errors import InputError

CARDS = {
    "hbt": ("gummel_poon", "gaas_hbt", {"area": 3, "m": 2, "dtemp": 5, "nkf": 0.7, "tnom": 50, "rbm": "rb"}),
    "pnp": ("gummel_poon", None, {"type": -1, "area": 2, "ise": 100, "cjs": 1e-12, "subs": 1, "rco": 20, "rb": 10}),
    "rectifier": ("diode", "rectifier_1a", {"area": 2, "m": 3, "isr": 1e-8, "tbv1": 1e-3, "pj": 2, "cjp": 1e-11}),
    "nchan": ("vdmos", "power_60v", {"m": 3, "mu": -2, "mj": 0.4}),
    "pchan": ("vdmos", None, {"type": -1}),
}


def exported(name):
    card = mg.load(*CARDS[name])
    (path,) = mg.export(card, "out", to="card", name=name)
    return card, path


def header(path):
    return " ".join(line[1:].strip() for line in path.read_text().splitlines() if line.startswith("*"))


@pytest.mark.parametrize("name", CARDS)
def test_ngspices_own_device_gives_the_cards_results_at_its_size(name):
    card, path = exported(name)
    rows = list(check_plain_card(card, name, path, True, 30))
    assert [row.verdict for row in rows] == ["pass"] * 5, rows
    assert not re.search(r"\b(area|dtemp|rth|type|mj|bvcbo|td|tbv1)=", path.read_text().partition("\n.model")[2])


def test_the_header_names_what_is_left_out_and_what_that_moves():
    text = header(exported("hbt")[1])
    assert "area=3" in text and "self-heating (200 K/W" in text and "dtemp=5" in text
    assert "lags by 0 s, not 1.5e-12 s" in text
    before, after = map(float, re.search(r"bvcbo=22.*?: (\S+) A becomes (\S+) A", text).groups())
    assert before != after


def test_flicker_noise_of_parallel_devices_adds_as_power():
    card, path = exported("hbt")
    back, amperes = mg.load("gummel_poon", f"{path}:hbt").values, 1e-4
    assert back["kf"] * amperes ** back["af"] == pytest.approx(2 * 1e-12 * (amperes / 2) ** 1.4, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("old", "new"), [("bf=120", "bf=121"), ("af=1.4", "af=1"), (" npn ", " pnp "), (".model", ".temp 50\n.model")]
)
def test_a_tampered_file_fails(old, new):
    card = mg.load("gummel_poon", "gaas_hbt")
    (path,) = mg.export(card.set(bvcbo=0, td=0), "out", to="card")
    path.write_text(path.read_text().replace(old, new))
    assert [(row.bench, row.verdict) for row in check_plain_card(card, "gaas_hbt", path, True, 30)] == [
        ("card_values", "fail")
    ]


def test_check_takes_a_folder_with_only_the_card_and_hears_ngspice():
    card = mg.load("diode", "rectifier_1a")
    (path,) = mg.export(card, "out", to="card")
    assert mg.check(card, exported="out", simulators="ngspice").passed
    path.write_text(path.read_text().replace("rs=0.05", "rs=0k00005"))  # 0.05 to the reader, and 0 to ngspice
    assert "card_dc_27c" in {row.bench for row in mg.check(card, exported="out").failures}


def test_a_card_that_follows_the_decks_tnom_still_does():
    Path("parts.lib").write_text(".model q npn is=1f\n")
    (path,) = mg.export(mg.load("gummel_poon", "parts.lib:q"), "out", to="card")
    assert "tnom=" not in path.read_text()


@pytest.mark.parametrize(
    ("model", "values", "cause"),
    [
        ("hbv", {}, "SPICE has no device with the equations of hbv"),
        ("diode", {"is": 1e-30}, "raises an is"),
        ("gummel_poon", {"area": 9, "tlev": 3, "tis1": -1e-3}, "area=9 is folded"),
    ],
)
def test_what_no_line_can_hold_is_refused(model, values, cause):
    with pytest.raises(InputError, match=cause):
        mg.export(mg.load(model, None, values), "out", to="card")
