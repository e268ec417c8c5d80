import click

from modelgen.checks.doctor import doctor
from modelgen.cli.options import table
from modelgen.core.version import __version__


@click.command("doctor")
def command() -> None:
    """Say which simulators are installed, and how to get the others."""
    rows = [[finding.name, "found" if finding.present else "missing", finding.detail] for finding in doctor()]
    click.echo(table([["modelgen", "found", f"{__version__}; `export` needs no simulator"], *rows]))
