"""A check's outcomes as a table, JSON and JUnit XML."""

from xml.etree import ElementTree

from modelgen.checks.outcome import CheckResult, Outcome
from modelgen.cli.reports.data_files import GENERATOR, json_text
from modelgen.core.files import one_line

_ROW = "{:<22} {:<12} {:>9} {:>9}  {:<38} {}"
TABLE_HEADING = _ROW.format("bench", "simulator", "error", "limit", "where", "verdict")
_JSON_FIELDS = ("card", "bench", "simulator", "verdict", "error", "tolerance", "where", "note", "kept")


def table_row(outcome: Outcome) -> str:
    error, limit = ("-" if value is None else f"{value:.1e}" for value in (outcome.error, outcome.tolerance))
    verdict = {"fail": "FAIL", "warning": "WARNING"}.get(outcome.verdict, outcome.verdict)
    row = _ROW.format(outcome.bench, outcome.simulator, error, limit, outcome.where or "-", verdict)
    return "\n    ".join(filter(None, (row, outcome.note, outcome.kept and f"deck and log kept in {outcome.kept}")))


def check_json(result: CheckResult) -> str:
    rows = [{name: getattr(outcome, name) for name in _JSON_FIELDS} for outcome in result.outcomes]
    return json_text({"passed": result.passed, "versions": result.versions, "results": rows})


def check_junit(result: CheckResult) -> str:
    root = ElementTree.Element(
        "testsuites", name=GENERATOR, tests=str(len(result.outcomes)), failures=str(len(result.failures))
    )
    for card, part in result.by_card().items():
        own = part.outcomes
        skipped = sum(outcome.verdict in ("not applicable", "not run") for outcome in own)
        counts = {"tests": len(own), "failures": len(part.failures), "errors": 0, "skipped": skipped}
        suite = ElementTree.SubElement(
            root, "testsuite", {"name": one_line(card)} | {k: str(n) for k, n in counts.items()}
        )
        for outcome in own:
            case = ElementTree.SubElement(
                suite, "testcase", classname=one_line(f"{card}.{outcome.simulator}"), name=outcome.bench
            )
            message = one_line(table_row(outcome), 2000)
            if outcome.verdict == "warning":
                ElementTree.SubElement(case, "system-out").text = message
            elif outcome.verdict != "pass":
                ElementTree.SubElement(case, "failure" if outcome.verdict == "fail" else "skipped", message=message)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"
