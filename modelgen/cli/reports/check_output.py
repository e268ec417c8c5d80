"""What `check` prints as it goes, and the reports that it writes."""

from collections.abc import Callable

from modelgen.checks.outcome import CheckResult, Outcome
from modelgen.cli.reports.check_reports import TABLE_HEADING, check_json, check_junit, table_row
from modelgen.core.files import write_file


def table_printer(say: Callable[[str], None]) -> Callable[[Outcome], None]:
    shown: list[str] = []

    def show(outcome: Outcome) -> None:
        if shown[-1:] != [outcome.card]:
            shown.append(outcome.card)
            say(f"\n{outcome.card}\n{TABLE_HEADING}")
        say(table_row(outcome))

    return show


def card_line(label: str, result: CheckResult) -> str:
    return f"{label:<28} {result.summary}"


def write_reports(
    result: CheckResult, command_line: str, json: str | None, junit: str | None, page: str | None
) -> None:
    if json:
        write_file(json, check_json(result))
    if junit:
        write_file(junit, check_junit(result))
    if page:
        from modelgen.cli.reports.check_page import check_page

        write_file(page, check_page(result, command_line))
