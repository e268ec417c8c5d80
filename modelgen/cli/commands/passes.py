import click

from modelgen.cli import options
from modelgen.compiler.export import program_as_written
from modelgen.compiler.lower import LOWERING
from modelgen.compiler.passes.pipeline import run_passes
from modelgen.compiler.program import ExportOptions
from modelgen.compiler.targets import TARGETS
from modelgen.core.errors import InputError, suggest
from modelgen.core.ir.listing import listing

_START = "start"


@click.command("passes")
@click.argument("model")
@options.card_options
@click.option("--to", type=click.Choice(list(TARGETS)), default="veriloga", show_default=True, help="The target.")
@options.export_options
@click.option("--after", metavar="PASS", help="Print the equations after this pass.")
def command(
    model: str,
    card: str | None,
    section: str | None,
    settings: tuple[str, ...],
    to: str,
    name: str | None,
    freeze: bool,
    keep: tuple[str, ...],
    sink_pin: bool,
    after: str | None,
) -> None:
    """List the compiler's passes, or print a model's equations after one.

    This is for looking inside the compiler. The passes and the text may change in any release.
    """
    loaded, passes = options.load_card(model, card, section, settings), (*LOWERING, *TARGETS[to].passes)
    names = [_START, *(step.name for step in passes)]
    if after is None:
        click.echo(options.table([[_START, "the model as written"], *([step.name, step.gives] for step in passes)]))
    elif after in names:
        program = program_as_written(loaded, TARGETS[to], ExportOptions(name, freeze, keep, sink_pin))
        click.echo(listing(run_passes(program, passes[: names.index(after)]).equations), nl=False)
    else:
        raise InputError(
            f"the target {to} has no pass {after!r}", suggest(after, names, "leave out --after to list them")
        )
