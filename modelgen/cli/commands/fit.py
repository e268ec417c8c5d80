import shlex
from pathlib import Path
from typing import Any

import click

from modelgen.cli import options
from modelgen.cli.fit_options import biases_by_file, single_values, temperatures_by_file
from modelgen.cli.outputs import Outputs
from modelgen.cli.progress import steps
from modelgen.cli.reports import fit_tables
from modelgen.cli.reports.data_files import protect
from modelgen.core.errors import InputError
from modelgen.core.files import refuse_overwrite, write_file
from modelgen.core.signature import is_generated
from modelgen.core.units import engineering
from modelgen.fitting.fit import direct_extraction, fit, starting_card
from modelgen.fitting.foster import fit_foster
from modelgen.models.catalog import BUILT_IN

_FOSTER_TAKES = {"model", "files", "settings", "plot_file", "json_file", "output", "force"}


class _ModelName(click.Choice):
    """A shell completes the built-in names. Any other text is left to `load`, since it may be a file."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value


@click.command("fit")
@click.argument("model", type=_ModelName([*BUILT_IN, "foster"]), metavar="MODEL")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.card_options
@click.option("--free", multiple=True, metavar="PARAMETER", help="Fit this parameter.  [default: the model's own list]")
@click.option("--drop", multiple=True, metavar="[FILE=]ib,vbe=0.72", help="Leave out a reading, or some points.")
@click.option(
    "--range",
    "ranges",
    multiple=True,
    metavar="[FILE=]vbe=0.6:0.9",
    help="Fit only this range of bias, or of frequency f.",
)
@click.option("--bound", multiple=True, metavar="NAME=LOW:HIGH", help="Keep a fitted parameter within these ends.")
@click.option(
    "--temperature",
    multiple=True,
    metavar="[FILE=]VALUE",
    help="For every file, for each in turn, or for the one named.",
)
@click.option(
    "--temperature-unit", type=click.Choice(["C", "K"], case_sensitive=False), help="The unit of bare temperatures."
)
@click.option(
    "--min-current", type=options.WithUnit("A"), help="Leave out smaller currents.  [default: the noise floor]"
)
@click.option("--bias", multiple=True, metavar="[FILE=]vbe=0.8,vce=1", help="The bias of a file that states none.")
@click.option("--open", "open_file", metavar="FILE", help="The open dummy's S-parameters, to de-embed the pads.")
@click.option("--short", "short_file", metavar="FILE", help="The short dummy's S-parameters, to de-embed the leads.")
@click.option("--no-refine", is_flag=True, help="For hbt_gummel: stop after the paper's direct extraction.")
@options.file_option("report", "one self-contained HTML page, with the data against the model")
@options.file_option("json", "the results as JSON")
@options.file_option("plot", "the data against the fit of hbt_gummel or foster, as .png or .svg")
@click.option("-o", "--output", required=True, metavar="FILE.toml", help="The card or network to write.")
@options.force_option
@click.pass_context
def command(
    ctx: click.Context,
    model: str,
    files: tuple[str, ...],
    card: str | None,
    section: str | None,
    settings: tuple[str, ...],
    free: tuple[str, ...],
    drop: tuple[str, ...],
    ranges: tuple[str, ...],
    bound: tuple[str, ...],
    temperature: tuple[str, ...],
    temperature_unit: str | None,
    min_current: float | None,
    bias: tuple[str, ...],
    open_file: str | None,
    short_file: str | None,
    no_refine: bool,
    report_file: str | None,
    json_file: str | None,
    plot_file: str | None,
    output: str,
    force: bool,
) -> None:
    """Fit a model to DC, C-V and S-parameter measurements, or a thermal network to a Z_th curve.

    MODEL is a built-in one, such as diode, or your own FILE.va or FILE.py. The fit starts from --card and holds what
    --set gives. A built-in model needs neither; for your own, name the parameters with --free.

    MODEL may also be foster, with one FILE of times and impedances, and --set rth= if the curve is normalised.

    A poor fit still writes its files, and exits with 1.
    """
    values = single_values(settings)
    inputs = [*files, *filter(None, (open_file, short_file))]
    if model == "foster":
        _refuse_for_foster(ctx, files)
    else:
        start = starting_card(model, card, values, section, **options.reading_options())
        inputs += map(str, start.inputs)
        options.remark_at_the_end(start.remarks)
        if words := [file for file in files if file.lower() in start.spellings and not Path(file).exists()]:
            hint = "write --free a,b or --free a --free b"
            raise InputError(f"{words[0]} is a parameter, and was read as a file", hint)
        if plot_file and not direct_extraction(start, free):
            raise InputError("--plot draws only the fits of foster and of a direct extraction", "use --report")
    if report_file and Path(report_file).suffix.lower() in (".pdf", ".png", ".svg"):
        raise InputError("the report is an HTML page", "name it .html", report_file)
    if model != "foster" and Path(output).suffix.lower() in (".lib", ".va"):
        options.warn([f"{output} will be a TOML card, which no simulator reads: give it to `export` as --card"])
    outputs = Outputs(inputs, force, output, report_file, json=json_file, plot=plot_file)
    refuse_overwrite(output, is_generated, inputs, force)
    protect(report_file, inputs, force)
    if model == "foster":
        _fit_foster(files[0], values, outputs, output, force)
        return
    with steps() as progress:
        result = fit(
            files,
            model=model,
            card=card,
            section=section,
            set=values,
            free=free,
            drop=drop,
            ranges=ranges,
            bounds=single_values(bound, "--bound"),
            temperatures=temperatures_by_file(files, temperature),
            temperature_unit=temperature_unit and temperature_unit.upper(),
            min_current=min_current,
            biases=biases_by_file(files, bias),
            open=open_file,
            short=short_file,
            refine=not no_refine,
            progress=progress,
            **options.reading_options(),
        )
    paragraphs = [options.table(fit_tables.error_rows(result, not no_refine))]
    if not fit_tables.is_direct(result):
        paragraphs += [options.table(fit_tables.parameter_rows(result)), "\n".join(fit_tables.findings(result))]
    outputs.say("\n\n".join(filter(None, ["\n".join(result.notes), *paragraphs])))
    options.warn(result.warnings)
    result.save(output, force)
    outputs.json(fit_tables.fit_content(result))
    outputs.plot(lambda plots: plots.plot_fit(result))
    if report_file:
        from modelgen.cli.reports.fit_page import fit_page

        write_file(report_file, fit_page(result, shlex.join(["modelgen", *ctx.meta["arguments"]]), not no_refine))
    outputs.say(f"wrote {' and '.join(filter(None, (output, report_file)))}")
    if result.poor:
        raise click.exceptions.Exit(1)


def _refuse_for_foster(ctx: click.Context, files: tuple[str, ...]) -> None:
    hint = "use only --set rth=, --plot and --json"
    if len(files) > 1:
        raise InputError(f"fit foster takes one file, and was given {len(files)}", hint)
    for option in ctx.command.params:
        given = ctx.get_parameter_source(option.name or "") is click.core.ParameterSource.COMMANDLINE
        if given and option.name not in _FOSTER_TAKES:
            raise InputError(f"fit foster takes one file, and no {option.opts[0]}", hint)


def _fit_foster(file: str, given: dict[str, str], outputs: Outputs, output: str, force: bool) -> None:
    values = {name.lower(): value for name, value in given.items()}
    if others := values.keys() - {"rth"}:
        raise InputError(f"{min(others)} cannot be set for this fit", "only rth can")
    result = fit_foster(file, rth=values.get("rth"))
    rows = [
        ["r (K/W)", "tau"],
        *([f"{r:.4g}", engineering(tau, "s")] for r, tau in zip(result.r, result.tau, strict=True)),
    ]
    summary = (
        f"R_th = {sum(result.r):.4g} K/W; the worst of {len(result.seconds)} points is {100 * result.worst:.2f} % off"
    )
    outputs.say("\n".join([*result.notes, options.table(rows), summary]))
    options.warn(result.warnings)
    result.save(output, force)
    outputs.json({name: getattr(result, name) for name in ("r", "tau", "worst", "poor", "notes", "warnings")})
    outputs.plot(lambda plots: plots.plot_foster(result))
    outputs.say(f"wrote {output}")
    if result.poor:
        raise click.exceptions.Exit(1)
