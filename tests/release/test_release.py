"""Nothing that was released may go or change. The manifests and the files in `stored/` are frozen: only add to them."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

import modelgen as mg
from tests.release import surface
from tests.release.surface import arguments, losses

MANIFESTS = [json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("manifest-*.json"))]
FIRST = MANIFESTS[0]


@pytest.fixture(autouse=True)
def stored_files(scratch_folder):
    shutil.copytree(surface.STORED, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("section", surface.SECTIONS, ids=lambda section: section.__name__)
def test_nothing_leaves_the_manifest(section):
    now = section()
    for released in MANIFESTS:
        assert losses(released.get(section.__name__, {}), now) == [], released["version"]


def test_this_version_has_a_manifest():
    assert mg.__version__ in [released["version"] for released in MANIFESTS]


@pytest.mark.parametrize(
    "changed, loss",
    [
        (lambda card, folder=".", extra=0, *, force=False, quiet=False: 0, None),
        (lambda card=None, folder=".", force=False: 0, None),
        (lambda card, folder=".": 0, "/force is gone"),
        (lambda device, folder=".", *, force=False: 0, "/card is gone"),
        (lambda card, extra=0, folder=".", *, force=False: 0, "/folder/position was 1 and is 2"),
        (lambda card, *, folder=".", force=False: 0, "/folder/position is gone"),
        (lambda card, /, folder=".", *, force=False: 0, "/card/by keyword is gone"),
        (lambda card, folder=".", *, force=True: 0, "/force/default was 'False' and is 'True'"),
        (lambda card, folder=".", *, force=False, target: 0, "/must be given: target is new"),
    ],
)
def test_a_signature_may_only_grow(changed, loss):
    found = losses(arguments(lambda card, folder=".", *, force=False: 0), arguments(changed))
    assert loss in found if loss else found == []


def test_a_lost_name_is_noticed(monkeypatch):
    monkeypatch.setattr(mg, "__all__", [name for name in mg.__all__ if name != "fit"])
    assert losses(FIRST["names"], surface.names()) == ["/fit is gone"]


def test_a_moved_pin_and_a_lost_parameter_are_noticed():
    (path,) = mg.export(mg.load("hbv"), "out", to=["ngspice"])
    path.write_text(path.read_text().replace(".subckt hbv p n", ".subckt hbv n p").replace(" nb=", " barriers="))
    assert losses(FIRST["exports"]["hbv"]["hbv.lib"], surface.interface(path)) == [
        "/pins was 'p n dt' and is 'n p dt'",
        "/parameters: nb is gone",
    ]


def test_stored_cards_and_structures_give_the_released_numbers():
    now = surface.numbers()
    for file, released in (each for manifest in MANIFESTS for each in manifest["numbers"].items()):
        assert {name: now[file][name] for name in released} == pytest.approx(released, rel=1e-7, abs=0), file


def test_a_stored_card_opens_whole():
    card = mg.load("gummel_poon", "card.toml")
    assert (card.name, card.description) == ("stored", "Every way to write a value")
    assert (card.entries["bf"].source, card.entries["bf"].note) == ("assumed", "A round number")
    assert card.set(rb=50).values["rbm"] == 25
    assert mg.load("hbt_gummel", "fitted.toml").fit == tomllib.loads(Path("fitted.toml").read_text())["fit"]


def test_a_stored_project_opens_whole():
    now = surface.project()
    assert losses(FIRST["project"], now) == []
    assert {name: list(files) for name, files in now.items()} == {
        name: list(files) for name, files in FIRST["project"].items()
    }
    assert "bf" not in now["frozen"]["frozen.va"]["parameters"]
    assert "rth=150" in Path("project/diode.lib").read_text().split()


def test_a_stored_baseline_replays_whole():
    card, benches = mg.load("diode.py:model"), json.loads(Path("baseline.json").read_text())["cards"]["diode"]
    outcomes = mg.check_baseline(card, "baseline.json").outcomes
    assert [(each.bench, each.verdict) for each in outcomes] == [(bench["name"], "pass") for bench in benches]
    assert not mg.check_baseline(card.set(n=1.001), "baseline.json").passed
