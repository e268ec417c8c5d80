"""Runs a project's entries, one by one or on an executor. An entry that fails does not stop the rest."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from modelgen.checks.baseline import check_baseline
from modelgen.checks.check import check
from modelgen.checks.outcome import CheckResult, Outcome
from modelgen.checks.projects.project_file import ProjectEntry, read_project
from modelgen.compiler.export import export, export_name
from modelgen.core.arguments import Positive
from modelgen.core.card import Card
from modelgen.core.errors import InputError, ModelgenError
from modelgen.core.files import PathLike
from modelgen.models.catalog import load_beside
from modelgen.simulation.drivers.process import TIME_LIMIT


@dataclass(frozen=True)
class EntryResult:
    """What became of one entry: its files, or its check, or the error that stopped it."""

    name: str
    files: list[Path] = field(default_factory=list)
    check: CheckResult | None = None
    error: ModelgenError | None = None
    warnings: list[str] = field(default_factory=list)


def load_entry(entry: ProjectEntry) -> Card:
    return load_beside(entry.folder, entry.model, entry.card, entry.set, entry.section, **entry.reading)


def export_project(
    project: PathLike, directory: PathLike, *, force: bool = False, executor: Executor | None = None
) -> list[EntryResult]:
    """Export every device of a project file.

    Args:
        project: The TOML file.
        directory: Where the files go.
        force: Replace files that modelgen did not write.
        executor: Any of `concurrent.futures`' kind whose workers see the same files, such as a Dask client's.

    Returns:
        For each device its `name`, `files` and `warnings`, or the `error` that stopped it.

    Raises:
        InputError: If the project file itself is wrong.

    Example:
        print([each.files for each in mg.export_project("examples/project.toml", "library")])
    """
    return _run(project, partial(_export, Path(os.path.realpath(directory)), force), executor)


def check_project(
    project: PathLike,
    *,
    simulators: Sequence[str] = (),
    exported: PathLike | None = None,
    baseline: PathLike | None = None,
    time_limit: Positive = TIME_LIMIT,
    executor: Executor | None = None,
) -> list[EntryResult]:
    """Check every device of a project file.

    Args:
        project: The TOML file.
        simulators, exported, time_limit: As for `check`; the limit is in s.
        baseline: A file to compare with as well, as by `check_baseline`.
        executor: As for `export_project`.

    Returns:
        For each device its `name`, `check` and `warnings`, or the `error` that stopped it.

    Raises:
        InputError: If the project file itself is wrong.

    Example:
        with open("sink.toml", "w") as file:
            file.write('[[device]]\\nmodel = "examples/heat_sink.toml"')
        assert mg.check_project("sink.toml", simulators=["ngspice"])[0].check.passed
    """
    folder, stored = (None if path is None else Path(os.path.realpath(path)) for path in (exported, baseline))
    return _run(project, partial(_check, tuple(simulators), folder, stored, time_limit), executor)


def project_cards(project: PathLike) -> list[tuple[Card, str | None]]:
    """Each entry's card, and the name that it asks for."""
    return [(load_entry(entry), entry.name) for entry in read_project(project)]


def combined(results: Sequence[EntryResult]) -> CheckResult:
    def stopped(result: EntryResult) -> CheckResult:
        return CheckResult([Outcome(result.name, "all", "modelgen", "fail", note=str(result.error))], {})

    return CheckResult.joined([stopped(result) if result.check is None else result.check for result in results])


def _export(directory: Path, force: bool, entry: ProjectEntry) -> EntryResult:
    card = load_entry(entry)
    files = export(
        card,
        directory,
        to=entry.to,
        name=entry.name,
        freeze=entry.freeze,
        keep=entry.keep,
        sink_pin=entry.sink_pin,
        force=force,
    )
    return EntryResult(export_name(card, entry.name), files, warnings=card.warnings)


def _check(
    simulators: tuple[str, ...], exported: Path | None, baseline: Path | None, time_limit: float, entry: ProjectEntry
) -> EntryResult:
    card = load_entry(entry)
    parts = [check_baseline(card, baseline, name=entry.name)] if baseline else []
    parts.append(
        check(
            card,
            simulators=simulators,
            exported=exported,
            name=entry.name,
            freeze=entry.freeze,
            keep=entry.keep,
            sink_pin=entry.sink_pin,
            time_limit=time_limit,
        )
    )
    return EntryResult(export_name(card, entry.name), check=CheckResult.joined(parts), warnings=card.warnings)


def _guarded(job: Callable[[ProjectEntry], EntryResult], entry: ProjectEntry) -> EntryResult:
    try:
        return job(entry)
    except ModelgenError as error:
        return EntryResult(entry.label, error=error)


def _name(entry: ProjectEntry) -> EntryResult:
    return EntryResult(export_name(load_entry(entry), entry.name))


def _run(project: PathLike, job: Callable[[ProjectEntry], EntryResult], executor: Executor | None) -> list[EntryResult]:
    def each(work: Callable[[ProjectEntry], EntryResult], entries: list[ProjectEntry]) -> list[EntryResult]:
        if executor is None:
            return [_guarded(work, entry) for entry in entries]
        return [future.result() for future in [executor.submit(_guarded, work, entry) for entry in entries]]

    entries = read_project(project)
    results = each(_name, entries)
    owners: dict[str, int] = {}
    for index, result in enumerate(results):
        if not result.error and owners.setdefault(result.name.lower(), index) != index:
            clash = InputError(
                f"devices {owners[result.name.lower()] + 1} and {index + 1} are both named {result.name}",
                "give one a name",
                str(project),
            )
            results[index] = EntryResult(result.name, error=clash)
    done = iter(each(job, [entry for entry, result in zip(entries, results, strict=True) if not result.error]))
    return [result if result.error else next(done) for result in results]
