"""Cold starts at the simulators' default options: `python -m benchmarks.convergence --help`."""

import os
import re
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from modelgen.compiler.routes import ngspice_loads_osdi, program_version
from tests.workloads import public_circuits
from tests.workloads.cold_starts import COOLINGS, KINDS, Case, cases
from tests.workloads.netlists import prefer_ngspice, write_files
from tests.workloads.public_circuits import PublicCase, public_cases
from tests.workloads.verdicts import (
    ALL_ROUTES,
    BAD,
    EXCUSED,
    SOLVED,
    Verdict,
    failures,
    files_of,
    run_suite,
)

USUAL_ROUTES = [route for route in ALL_ROUTES if route != "portable"]


def _print_table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (heads, ["---"] * len(heads), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print()


def _report(verdicts: list[Verdict]) -> None:
    routes, results = list(dict.fromkeys(v.route for v in verdicts)), (*SOLVED, *EXCUSED, *BAD)
    tally = Counter((v.route, v.case.cooling, v.result) for v in verdicts)
    counts = {(r, c): [tally[r, c, result] for result in results] for r in routes for c in COOLINGS}
    _print_table(["Route", "Cooling", *results], [[*key, *row] for key, row in counts.items() if any(row)])

    def iterations(kind: str, route: str) -> str:
        own = [v for v in verdicts if v.route == route and kind in (v.case.kind, "all")]
        bad = sum(v.result in BAD for v in own)
        return f"{sum(v.start.iterations for v in own)} in {len(own)}" + (f", {bad} bad" if bad else "")

    kinds = [*sorted({v.case.kind for v in verdicts}), "all"]
    _print_table(["Iterations in so many starts", *routes], [[k, *(iterations(k, r) for r in routes)] for k in kinds])
    for v in verdicts:
        if v.elsewhere and v.case.kind != "latch":
            print(f"another solution than the built-in's by {v.route}: {v.case.name}, {v.case.cooling}")
    for v in failures(verdicts):
        print(f"{v}, {v.start.iterations} iterations")


@click.command()
@click.argument("count", default=600)
@click.argument("seed", default=0)
@click.option(
    "-r", "--route", "routes", multiple=True, type=click.Choice(list(ALL_ROUTES)), help="Default: all but portable."
)
@click.option(
    "-k", "--kind", "kinds", multiple=True, type=click.Choice([*KINDS, public_circuits.KIND]), help="Default: all."
)
@click.option("-c", "--cooling", "coolings", multiple=True, type=click.Choice(COOLINGS), help="Default: all.")
@click.option("--only", metavar="TEXT", default="", help="Run only the cases whose names hold this.")
@click.option("--ngspice", metavar="FOLDER", help="Where ngspice is. Default: MODELGEN_OSDI_NGSPICE, or else PATH.")
@click.option("--keep", type=click.Path(path_type=Path), help="Write each failing deck, with its log, in this folder.")
def main(
    count: int,
    seed: int,
    routes: Sequence[str],
    kinds: Sequence[str],
    coolings: Sequence[str],
    only: str,
    ngspice: str | None,
    keep: Path | None,
) -> None:
    """Starts COUNT seeded circuits from cold, and the public ones in MODELGEN_CORPUS. Exits 1 if any goes wrong."""
    prefer_ngspice(ngspice)
    if (not routes or "osdi" in routes) and not ngspice_loads_osdi():
        if routes:
            raise click.UsageError("this ngspice loads no OSDI: name the folder of one that does with --ngspice")
        print("Left out: the OSDI route, which this ngspice cannot load")
        routes = [route for route in USUAL_ROUTES if route != "osdi"]
    suite: list[Case | PublicCase] = list(cases(count, seed, kinds or KINDS, coolings or COOLINGS))
    if not kinds or public_circuits.KIND in kinds:
        if corpus := os.environ.get("MODELGEN_CORPUS"):
            suite += public_cases(Path(corpus), coolings or COOLINGS)
        else:
            print("Left out: the public circuits, since MODELGEN_CORPUS is not set")
    verdicts = run_suite([case for case in suite if only in case.name], routes or USUAL_ROUTES)
    if not verdicts:
        raise click.UsageError("no case is left to run")
    print(f"ngspice {program_version('ngspice')}, {program_version('vacask')}\n")
    _report(verdicts)
    for v in failures(verdicts) if keep else ():
        folder = keep / re.sub(r"\W+", "_", f"{v.case.name} {v.case.cooling} {v.route}")
        write_files(folder, files_of(v.case, v.route) | {"log": v.start.log.encode()})
    sys.exit(bool(failures(verdicts)))


if __name__ == "__main__":
    main()
