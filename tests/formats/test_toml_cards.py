import pytest

import modelgen as mg
from modelgen.formats.toml_card import format_card
from tests.support import write

FORMAT_1 = """format = 1
model = "hbv"
name = "mine"
description = "text"
[parameters]
area = "100um2"
rs0 = { value = "200e-12/area", source = "literature", note = "why" }
nb = 6
[fit]
rth = 0.0
"""


def test_a_format_1_card_opens_whole_and_survives_a_round_trip():
    card = mg.load("hbv", write("a.toml", FORMAT_1))
    again = mg.load("hbv", write("b.toml", format_card(card)))
    assert (card.name, card.values["rs0"], card.entries["rs0"].note, card.fit) == (
        "mine",
        pytest.approx(2),
        "why",
        {"rth": 0},
    )
    assert (again.values, again.fit, again.entries["rs0"].text) == (card.values, card.fit, "200e-12/area")


def test_area_carries_the_expressions_along():
    values = mg.load("hbv", "uva_nrl_1174", {"area": "100um2"}).values
    assert (values["rs0"], values["rs1"], values["rth"]) == pytest.approx((2, 9.2, 1500))


@pytest.mark.parametrize(
    "text, message",
    [
        ("format = 2\n[parameters]", "format 2.*\n.*upgrade"),
        ("[parameters]\nnb = 4\naera = 1", r"card.toml:3: .*\n.*did you mean area"),
        ("[parameters]\nnb = -1", r"card.toml:2: nb = -1 is out of range\n.*\(0, inf\)"),
        ("[parameters]\narea = 185um2", "card.toml:2: not valid TOML"),
        ('[parameters]\ntb = "ts"\nts = "2*tb"', "defined by one another"),
        ("[parameters]\nnb = \"__import__('os').getpid()\"", "card.toml:2"),
        ("[parameters]\nnb = nan", "not a finite number"),
        ('model = "gummel_poon"\n[parameters]', "for the model 'gummel_poon'"),
        ("nb = 4", r"under \[parameters\]"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=range(10),
)
def test_bad_cards(text, message):
    with pytest.raises(mg.InputError, match=message):
        mg.load("hbv", write("card.toml", text))


@pytest.mark.parametrize("model, name, value", [("hbv", "nd", 1e17), ("gummel_poon", "tnom", 300)])
def test_a_likely_wrong_unit_earns_a_warning(model, name, value):
    assert name in mg.load(model, set={name: value}).warnings[0]


def test_every_shipped_value_states_its_source_and_earns_no_warning():
    for name, model, _ in mg.list_cards():
        card = mg.load(model, name)
        assert {entry.source for entry in card.entries.values()} <= {"literature", "fitted", "assumed"}
        assert not card.warnings
