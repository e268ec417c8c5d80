"""Shared work never answers for other inputs."""

import pytest

import modelgen as mg
from modelgen.checks.compare import Reference
from tests.shared_work import content


def bench(card=None, instance=None, volts=1, kelvin=300, points=3):
    circuit = mg.Circuit(kelvin).voltage("v", "p", "0", volts)
    circuit.device("x", mg.load("hbv", set=card), "p 0 dt", **instance or {})
    return mg.Bench("iv", circuit, mg.Sweep("v", 0, 1, points), ["i(v)"])


def test_equal_benches_are_solved_once():
    assert Reference.solve(bench()).values is Reference.solve(bench()).values


@pytest.mark.parametrize(
    "change", [{"card": {"rth": 7}}, {"instance": {"m": 2}}, {"volts": 2}, {"kelvin": 301}, {"points": 4}], ids=str
)
def test_any_change_gives_another_key(change):
    assert content(bench(**change)) != content(bench())


def test_two_models_of_one_name_are_exported_apart():
    def exported(ohms):
        model = mg.Model("same")
        model.resistor(*model.pins("a b"), ohms)
        return mg.export(mg.Card(model), ".", to="ngspice")[0].read_text()

    assert exported(2) != exported(4)
