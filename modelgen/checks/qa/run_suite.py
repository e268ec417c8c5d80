"""`check_qa`: each test of a QA suite, on the reference solver and on each export, against its stored results."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path

from modelgen.checks.original import ORIGINAL, OriginalFile
from modelgen.checks.outcome import CheckResult, Outcome
from modelgen.checks.qa.fixture import Fixture
from modelgen.checks.qa.in_simulator import NotExportedError, Simulation
from modelgen.checks.qa.judging import judge
from modelgen.checks.qa.on_reference import solve_fixture
from modelgen.checks.qa.variants import Variants
from modelgen.checks.route_choice import choose_routes
from modelgen.checks.subjects import Exports, Subjects
from modelgen.compiler.backends.target import BeyondTargetError
from modelgen.compiler.export import export_name
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.routes import Route, program_version
from modelgen.core.arguments import Positive
from modelgen.core.card import Card
from modelgen.core.errors import ConvergenceError, InputError, SimulationError, suggest
from modelgen.core.files import PathLike
from modelgen.core.version import __version__
from modelgen.formats.qa.spec_reader import read_suite
from modelgen.formats.qa.stored_results import StoredResults, read_stored
from modelgen.formats.qa.suite import QaSuite, QaTest
from modelgen.simulation.drivers.process import TIME_LIMIT

QA_TOLERANCE = 1e-3
REFERENCE = "reference"


def check_qa(
    card: Card,
    spec: PathLike,
    *,
    tolerance: Positive = QA_TOLERANCE,
    tests: str | Sequence[str] = (),
    simulators: str | Sequence[str] = (),
    time_limit: Positive = TIME_LIMIT,
    progress: Callable[[Outcome], None] | None = None,
) -> CheckResult:
    """Run a QA suite in the Compact Model Coalition's format.

    Args:
        card: The model. The suite's values go over the card's, but for those that were set on it.
        spec: The suite's qaSpec file.
        tolerance: The largest relative error that passes.
        tests: Names, or patterns such as "noise*". By default, all.
        simulators: By default, those installed. The reference solver always runs, and "reference" runs no export.
        time_limit: For each run of a simulator, in s.
        progress: Hears each outcome.

    Returns:
        A `CheckResult`, with an outcome for each test, variant and simulator. A missing stored result fails.

    Raises:
        InputError: If the suite cannot be read or has more pins than the model, or a name matches no test.
        MissingSimulatorError: If a simulator that is needed is not installed.

    Example:
        from pathlib import Path

        Path("qaSpec").write_text("pins a k\\ntest on\\nbiases V(k)=0\\nbiasSweep V(a)=0.6,0.7,0.1\\noutputs I(a)\\n")
        Path("reference").mkdir()
        Path("reference/on.standard").write_text("V(a) I(a)\\n0.6 1.1872e-4\\n0.7 5.6703e-3\\n")
        assert mg.check_qa(mg.load("diode"), "qaSpec", simulators="reference").passed
    """
    if not 0 < tolerance < 1:
        raise InputError(f"a QA tolerance of {tolerance:g} is not between 0 and 1", "give a share, such as 1e-3")
    suite, label = suite_for(card, spec), export_name(card, None)
    patterns, requested = ([each] if isinstance(each, str) else list(each) for each in (tests, simulators))
    chosen = _chosen(suite, patterns)
    if wide := [test for test in chosen if len(test.pins) > len(card.device.pins)]:
        cause = f"the test {wide[0].name} has {len(wide[0].pins)} pins, and the model has {' '.join(card.device.pins)}"
        raise InputError(cause, "check that the suite is for this model", wide[0].place)
    others = [name for name in requested if name != REFERENCE]
    routes, _, absent = choose_routes(others, None, label) if others or not requested else ([], [], [])
    run = _SuiteRun(suite, card, Variants(suite, card), label, routes, tolerance, time_limit)
    absent += [Outcome(label, f"all.{name}", "all", "not run", note=why) for name, why in run.variants.left_out()]
    for name, unmet in {} if patterns else suite.switched_off.items():
        absent.append(Outcome(label, name, "all", "not applicable", note=f"the test stands under {unmet}"))
    outcomes = []
    for part in (absent, *(run.outcomes(test) for test in chosen)):
        for outcome in part:
            outcomes.append(outcome)
            if progress:
                progress(outcome)
    programs = dict.fromkeys(program for route in routes for program in route.programs if program != "ld")
    return CheckResult(outcomes, {"modelgen": __version__} | {each: program_version(each) for each in programs})


def suite_for(card: Card, spec: PathLike) -> QaSuite:
    """Its `ifdef`s hold for "modelgen", and for the macros that the model was read with."""
    original = card.device.original
    return read_suite(spec, ["modelgen", *(original.defines if original else ())])


def _chosen(suite: QaSuite, patterns: list[str]) -> list[QaTest]:
    names = [test.name for test in suite.tests]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in names):
            raise InputError(f"the suite has no test {pattern}", suggest(pattern, names), str(suite.path))
    return [test for test in suite.tests if any(fnmatchcase(test.name, each) for each in patterns or ["*"])]


def _obstacle(test: QaTest, card: Card) -> str:
    if test.source and Path(test.source).name not in [Path(file).name for file in card.device.files]:
        return f"the test is for another file, {test.source}"
    for output in test.outputs:
        if output.letter in ("OP", "Q") or (output.letter == "N" and len(output.pins) > 1):
            return f"{output} cannot be run: modelgen has no OP(), Q() or correlation of noise"
        if test.analysis != "dc" and test.floating & set(output.pins):
            return f"{output} cannot be run: a floating pin is read only in DC"
    return ""


@dataclass(frozen=True)
class _SuiteRun:
    suite: QaSuite
    card: Card
    variants: Variants
    label: str
    routes: list[Route]
    tolerance: float
    time_limit: float
    exports: dict[tuple[Card, str], Exports] = field(default_factory=dict)

    def outcomes(self, test: QaTest) -> Iterator[Outcome]:
        row = Outcome(self.label, test.name, "all", "fail")
        if obstacle := _obstacle(test, self.card):
            yield replace(row, verdict="not run", note=obstacle)
            return
        try:
            stored = read_stored(self.suite.stored_file(test), test)
        except InputError as error:
            yield replace(row, note=f"{error.place}: {error.cause}")
            return
        for variant in self.variants.of(test):
            row = replace(row, bench=".".join(filter(None, (test.name, variant.name))))
            try:
                own, values = self.variants.card(test, variant), self.variants.instance_values(test, variant)
                fixture = Fixture(test, variant, own, values, stored.frequencies)
                for kelvin in fixture.kelvins:
                    fixture.device.effective_card.require_ambient(kelvin)
            except InputError as error:
                yield replace(row, note=f"{test.place}: {error.cause}")
                continue
            try:
                ours = judge(replace(row, simulator=REFERENCE), test, stored, solve_fixture(fixture), self.tolerance)
            except (ConvergenceError, InputError) as error:
                ours = replace(row, simulator=REFERENCE, note=str(error))
            yield ours
            if ours.verdict == "fail" and not variant.name and self._has_original:
                # This tells a fault of the model, or of what is stored, from one in our reading of the file.
                yield self._simulated(replace(row, simulator=ORIGINAL.name), fixture, ORIGINAL, stored)
            for route in self.routes:
                yield self._simulated(replace(row, simulator=route.name), fixture, route, stored)

    @property
    def _has_original(self) -> bool:
        device = self.card.device
        return bool(device.original and ORIGINAL.installed and not (device.thermal and device.thermal.network))

    @cached_property
    def _original(self) -> OriginalFile:
        assert self.card.device.original
        return OriginalFile(self.card, self.card.device.original)

    def _files(self, card: Card, route: Route) -> Subjects:
        if route is ORIGINAL:
            return self._original
        if (card, route.target) not in self.exports:
            self.exports[card, route.target] = Exports(card, route.target, ExportOptions())
        return self.exports[card, route.target]

    def _simulated(self, row: Outcome, fixture: Fixture, route: Route, stored: StoredResults) -> Outcome:
        folder = Path(tempfile.mkdtemp(prefix=f"modelgen-{row.bench[:60]}-{route.name}-"))
        try:
            found = Simulation(fixture, route, self._files(fixture.card, route), folder, self.time_limit).columns()
            row = judge(row, fixture.test, stored, found, self.tolerance)
        except (NotExportedError, BeyondTargetError) as error:
            row = replace(row, verdict="not applicable", note=error.args[0])
        except SimulationError as error:
            row = replace(row, note=str(error), kept=str(folder))
        finally:
            if not row.kept:
                shutil.rmtree(folder, ignore_errors=True)
        return row
