"""A sample of the convergence suite. `python -m benchmarks.convergence` runs all of it."""

import pytest

from tests.workloads.analog import TOPOLOGIES
from tests.workloads.cold_starts import SMALL_KINDS, cases
from tests.workloads.public_circuits import public_cases
from tests.workloads.verdicts import BUILT_IN, failures, files_of, run_suite, start


def assert_converges(suite, route):
    verdicts = [each for each in run_suite(suite, [route]) if each.route == route]
    assert verdicts and not failures(verdicts)
    return verdicts


def assert_mostly_direct(route):
    results = [each.result for each in assert_converges(cases(138, kinds=SMALL_KINDS), route)]
    assert results.count("stepped") < len(results) / 3


@pytest.mark.slow
def test_cold_starts_converge_to_true_solutions_by_the_subcircuit(each_ngspice):
    assert_mostly_direct("subcircuit")


def test_cold_starts_converge_to_true_solutions_by_osdi(osdi_ngspice):
    assert_mostly_direct("osdi")


@pytest.mark.slow
def test_cold_starts_converge_to_true_solutions_in_vacask():
    assert_mostly_direct("vacask")


def test_the_op_amps_and_band_gaps_work_with_the_built_in_transistor():
    for case in cases(
        16, kinds=["op_amp_follower", "protected_op_amp", "four_op_amps", "brokaw_band_gap", "widlar_band_gap"]
    ):
        point = start(files_of(case, BUILT_IN)).point
        expected = pytest.approx(point["v(in)"], abs=0.02) if "op_amp" in case.kind else pytest.approx(1.45, abs=0.45)
        assert point["v(out)"] == expected, case.name


def analog_sample():
    """One of each kind but the chain of op-amps, whose 148 transistors take too long."""
    kinds = [kind for kind in TOPOLOGIES if kind != "four_op_amps"]
    return {case.kind: case for case in cases(72, kinds=kinds) if "process1" in case.name}.values()


@pytest.mark.slow
def test_op_amps_and_band_gaps_converge_by_the_subcircuit(each_ngspice):
    """Heated, the op-amp with current limits is a known limit of this route: see docs/internals/benchmarks.md."""
    protected = next(case for case in cases(12, kinds=["protected_op_amp"]) if case.cooling == "isothermal")
    assert_converges([protected, *(case for case in analog_sample() if case.kind != protected.kind)], "subcircuit")


def test_op_amps_and_band_gaps_converge_by_osdi(osdi_ngspice):
    assert_converges(analog_sample(), "osdi")


def test_a_sample_of_every_kind_converges_by_osdi(osdi_ngspice):
    assert_converges(cases(24, seed=1), "osdi")


def test_an_isothermal_sample_of_every_kind_converges_by_the_subcircuit(osdi_ngspice):
    assert_converges(cases(30, seed=1, coolings=["isothermal"]), "subcircuit")


@pytest.mark.slow
def test_public_circuits_converge_by_the_subcircuit(corpus, each_ngspice):
    assert_converges(public_cases(corpus, ["isothermal"]), "subcircuit")


def test_public_circuits_start_where_the_built_in_does_by_osdi(corpus, osdi_ngspice):
    assert not [each for each in assert_converges(public_cases(corpus), "osdi") if each.elsewhere]
