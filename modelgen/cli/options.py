"""Options and output that several commands share."""

import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from functools import partial, wraps
from typing import Any

import click

from modelgen.core.card import Card
from modelgen.core.errors import InputError, ModelgenError
from modelgen.core.files import STANDARD_OUTPUT
from modelgen.core.units import parse_temperature, parse_value
from modelgen.models.catalog import load
from modelgen.models.own_network import with_thermal_network
from modelgen.models.veriloga_file import ModuleOptions

Decorator = Callable[[Any], Any]
_READING = ("defines", "include_folders", "thermal_node", "junctions", "terminals", "open_pins", "accept")
_MOST_WARNINGS = 5  # of a card, without --notes


class WithUnit(click.ParamType):
    """A number with an optional SI prefix and unit."""

    def __init__(self, unit: str) -> None:
        self.unit, self.name = unit, unit or "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            return self.parse(str(value))
        except InputError as error:
            self.fail(str(error), param, ctx)

    def parse(self, text: str) -> float:
        return parse_value(text, self.unit)


class Temperature(WithUnit):
    def __init__(self) -> None:
        self.name = "temperature"

    def parse(self, text: str) -> float:
        return parse_temperature(text)


def all_of(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


set_option = click.option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Set a parameter, after the card."
)
force_option = click.option("--force", is_flag=True, help="Overwrite inputs and files that modelgen did not write.")


def reading_options() -> dict[str, Any]:
    """What the running command was told of a Verilog-A MODEL, as keywords of `load`."""
    given = click.get_current_context().params
    defines = (text.partition("=") for text in given["defines"])
    return {name: given[name] for name in _READING} | {
        "defines": {name: value if equals else "1" for name, equals, value in defines},
        "terminals": given["terminals"] or (),
    }


def _keep_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """They belong to MODEL, so `load_card` takes them and no command has to hand them on."""

    @wraps(command)
    def without_them(*arguments: Any, **given: Any) -> None:
        ModuleOptions.of(**reading_options()).refuse_for(given["model"])
        command(*arguments, **{name: value for name, value in given.items() if name not in (*_READING, "notes")})

    return without_them


card_options = all_of(
    click.option("--card", metavar="CARD", help="A shipped card's name, a TOML file, or LIBRARY-FILE:NAME."),
    click.option("--section", help="The .lib section of a SPICE library."),
    set_option,
    click.option("-D", "defines", multiple=True, metavar="NAME[=VALUE]", help="Verilog-A: define a macro."),
    click.option("-I", "include_folders", multiple=True, metavar="DIR", help="Verilog-A: look here for includes."),
    click.option("--thermal-node", metavar="NODE", help="Verilog-A: the node that carries the temperature rise."),
    click.option(
        "--junction", "junctions", multiple=True, metavar="ANODE,CATHODE", help="Verilog-A: a junction to limit."
    ),
    click.option(
        "--terminals", metavar="OUTPUT,INPUT,COMMON", help="Verilog-A: the pins' parts.  [default: SPICE's order]"
    ),
    click.option(
        "--open-pin", "open_pins", multiple=True, metavar="PIN", help="Verilog-A: a pin that studies leave open."
    ),
    click.option("--accept", multiple=True, metavar="PARAMETER", help="Verilog-A: lift this parameter's range."),
    click.option("--notes", is_flag=True, help="Show every note and warning on the model and the card."),
    _keep_reading_options,
)
export_options = all_of(
    click.option("--name", help="The module's and subcircuit's name.  [default: the card's]"),
    click.option("--freeze", is_flag=True, help="Fold the card in, apart from m, area, dtemp, rth and cth."),
    click.option("--keep", multiple=True, metavar="PARAMETER", help="Keep a parameter settable."),
    click.option("--sink-pin", is_flag=True, help="End rth on a pin `sink`, for a heat sink in series."),
)
thermal_option = click.option(
    "--thermal", metavar="NETWORK.toml", help="A cauer or foster network, in place of rth and cth."
)
project_options = all_of(
    click.option("--project", metavar="FILE", help="Take every device of a project file, in place of MODEL."),
    click.option("--jobs", type=click.IntRange(1, 256), default=1, help="Processes for a project."),
)


def file_option(name: str, what: str) -> Decorator:
    return click.option(f"--{name}", f"{name.replace('-', '_')}_file", metavar="FILE", help=f"Write {what}.")


result_options = all_of(
    file_option("json", "the results as JSON"),
    file_option("csv", "the results as CSV"),
    file_option("plot", "a plot, as .png or .svg"),
    force_option,
)


def ambient_option(default: str = "27C") -> Decorator:
    return click.option("--ambient", type=Temperature(), default=default, show_default=True, help="As 85C or 358K.")


def pairs(texts: Iterable[str], option: str) -> dict[str, str]:
    for text in texts:
        if not all(part.strip() for part in text.partition("=")):
            raise InputError(f"{option} {text} is not of the form NAME=VALUE")
    return {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in texts)}


def impedances(texts: Iterable[str], option: str) -> dict[int, complex]:
    """Each HARMONIC=OHMS. Of two for one harmonic, the later counts."""
    found = {}
    for text in texts:
        harmonic, _, ohms = re.sub(r"(?i)\s|ohms?$|ω$", "", text).lower().replace("i", "j").partition("=")
        try:
            found[int(harmonic)] = complex(re.sub(r"j([\d.e]+)", r"\1j", ohms))
        except ValueError:
            raise InputError(f"cannot read {option} {text}", f"write it as {option} 1=20+159j") from None
    return found


def value_range(text: str, unit: str, points: int, logarithmic: bool = False) -> list[float]:
    """A value, a list with commas, or START:STOP[:POINTS]."""
    import numpy as np

    parts = text.split(":")
    if len(parts) == 1:
        return [parse_value(part, unit) for part in text.split(",")]
    count = parse_value(parts[2]) if len(parts) == 3 else points
    start, stop = (parse_value(part, unit) for part in parts[:2])
    if len(parts) > 3 or count != int(count) or not 2 <= count <= 10_000 or min(start, stop) <= 0:
        raise InputError(
            f"cannot read the range {text}", "write START:STOP:POINTS, with ends above 0 and 2 to 10000 points"
        )
    return list((np.geomspace if logarithmic or "dB" in text else np.linspace)(start, stop, int(count)).tolist())


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)


def fail_beyond(flags: Iterable[str]) -> None:
    """Exit with 1 if a result passes a limit of its model. Call it last, so that the files are written."""
    if passed := ", ".join(dict.fromkeys(flags)):
        raise ModelgenError(f"the results do not hold where the model's limit is passed: {passed}")


def note(remarks: Iterable[str]) -> None:
    for remark in remarks:
        click.echo(f"note: {remark}", err=True)


def load_card(
    model: str, card: str | None, section: str | None, settings: Iterable[str], thermal: str | None = None
) -> Card:
    loaded = load(model, card, pairs(settings, "--set"), section, **reading_options())
    if thermal:
        loaded = with_thermal_network(loaded, thermal)
    remark_at_the_end(loaded.remarks, loaded.warnings)
    return loaded


def remark_at_the_end(remarks: Sequence[str], warnings: Sequence[str] = ()) -> None:
    """The answer comes first, and what a large model has to say is cut to a line."""
    context = click.get_current_context()
    if not context.params["notes"] and (len(remarks) > 1 or len(warnings) > _MOST_WARNINGS):
        counts = {"more warnings": len(warnings[_MOST_WARNINGS:]), "notes on how the model was read": len(remarks)}
        listed = " and ".join(f"{count} {what}" for what, count in counts.items() if count)
        remarks, warnings = [f"--notes shows {listed}"], warnings[:_MOST_WARNINGS]
    context.call_on_close(partial(note, remarks))
    context.call_on_close(partial(warn, warnings))


def say_thermal_worth(card: Card, say: Callable[[str], None]) -> None:
    if card.self_heated and (advise := card.device.recipes.thermal_advice):
        worth = advise(card)
        say(worth.summary)
        warn(worth.warnings)


def speaker(*files: str | None) -> Callable[[str], None]:
    """Prints for people: to standard error if one of the files is standard output."""
    if files.count(STANDARD_OUTPUT) > 1:
        raise InputError("only one file can go to standard output")
    named = [file for file in files if file]
    if len(set(named)) < len(named):
        raise InputError("two outputs have the same file name")
    return partial(click.echo, err=STANDARD_OUTPUT in files)


def refuse_with_project(**given: object) -> None:
    for name, value in given.items():
        if value:
            raise InputError(f"a project file gives each device its own {name}", "put it there, or leave out --project")


def pool(jobs: int) -> AbstractContextManager[Executor | None]:
    from modelgen.cli.workers import workers

    return workers(jobs) if jobs > 1 else nullcontext()


def table(rows: list[list[str]]) -> str:
    widths = [min(max(map(len, column)), 40) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
