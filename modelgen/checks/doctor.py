"""`doctor`: what is installed, and how to get what is not."""

from dataclasses import dataclass

from modelgen.compiler.routes import FIRST_OSDI_VERSION, ngspice_loads_osdi, program_version
from modelgen.simulation.drivers.process import INSTALL_HELP, locate


@dataclass(frozen=True)
class Finding:
    name: str
    present: bool
    detail: str


def doctor() -> list[Finding]:
    """Look for the simulators and compilers.

    Returns:
        A list with the `name` of each, whether it is `present`, and as `detail` its version or how to get it.

    Raises:
        Nothing: a missing program is a finding.

    Example:
        print([each.name for each in mg.doctor() if each.present])
    """
    findings = []
    for program, remedy in INSTALL_HELP.items():
        path = locate(program)
        findings.append(
            Finding(program, bool(path), f"{program_version(program)} at {path}".strip() if path else remedy)
        )
    loads = ngspice_loads_osdi()
    ready = "`export --to osdi` is the fast route, and `check` tests it; put `set num_threads=1` in your decks"
    needs = (
        f"the fast route, `export --to osdi`, takes a C compiler, and ngspice {FIRST_OSDI_VERSION} or later "
        "built with OSDI, as in Ubuntu 24.04 and Debian 13"
    )
    return [*findings, Finding("OSDI in ngspice", loads, ready if loads else needs)]
