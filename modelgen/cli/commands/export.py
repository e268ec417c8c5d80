import click

from modelgen.cli import options
from modelgen.compiler.backends.header import thermal_mass_note
from modelgen.compiler.export import export, export_name
from modelgen.compiler.targets import TARGETS
from modelgen.core.errors import InputError


@click.command("export")
@click.argument("model", required=False)
@options.card_options
@click.option(
    "--to", multiple=True, type=click.Choice(list(TARGETS)), help="A target.  [default: veriloga and ngspice]"
)
@options.export_options
@click.option("--pins", metavar="c,b,e", help="The pins, in order. Left out, dt is inside and any other is grounded.")
@options.thermal_option
@click.option(
    "--fixed-ambient",
    type=options.Temperature(),
    help="Fold one ambient temperature in, such as 27C, for speed. Any other then fails.",
)
@click.option("--no-noise", is_flag=True, help="Leave the noise sources out, for speed.")
@options.project_options
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder to write into.")
@options.force_option
def command(
    model: str | None,
    card: str | None,
    section: str | None,
    settings: tuple[str, ...],
    to: tuple[str, ...],
    name: str | None,
    freeze: bool,
    keep: tuple[str, ...],
    sink_pin: bool,
    pins: str | None,
    thermal: str | None,
    fixed_ambient: float | None,
    no_noise: bool,
    project: str | None,
    jobs: int,
    output: str,
    force: bool,
) -> None:
    """Write a model as Verilog-A, a SPICE subcircuit or card, or a compiled library.

    MODEL is a built-in name, FILE.va[:MODULE], FILE.py:NAME, or a structure file.
    """
    if project:
        options.refuse_with_project(
            model=model,
            card=card or section,
            values=settings,
            targets=to,
            name=name,
            options=freeze or keep or sink_pin or fixed_ambient or no_noise or pins or thermal,
        )
        raise click.exceptions.Exit(_export_project(project, output, force, jobs))
    if not model:
        raise InputError("no model is named", "give MODEL or --project; `modelgen list` shows the models")
    loaded, say = options.load_card(model, card, section, settings, thermal), options.speaker(output)
    wanted = name or loaded.name or loaded.device.name
    if export_name(loaded, name) != wanted:
        say(f"{wanted} is no legal name in both languages, so it is exported as {export_name(loaded, name)}")
    for path in export(
        loaded,
        output,
        to=to or None,
        name=name,
        freeze=freeze,
        keep=keep,
        sink_pin=sink_pin,
        force=force,
        fixed_ambient=fixed_ambient,
        noise=not no_noise,
        pins=pins,
        warn=lambda text: options.warn([text]),
    ):
        say(f"wrote {path}")
    options.say_thermal_worth(loaded, say)
    if note := thermal_mass_note(loaded):
        say(note)


def _export_project(project: str, output: str, force: bool, jobs: int) -> int:
    from modelgen.checks.projects.run import export_project

    with options.pool(jobs) as executor:
        results = export_project(project, output, force=force, executor=executor)
    for result in results:
        options.warn(f"{result.name}: {warning}" for warning in result.warnings)
        for path in result.files:
            click.echo(f"wrote {path}")
        if result.error:
            click.echo(f"error: {result.name}: {result.error}", err=True)
    return max((result.error.exit_code for result in results if result.error), default=0)
