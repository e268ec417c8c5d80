"""The options that describe an amplifier stage, for every command that drives one."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

import click

from modelgen.cli import options
from modelgen.core.card import Card
from modelgen.core.errors import InputError, ModelgenError
from modelgen.core.units import parse_value
from modelgen.studies.amplifier.stage import Amplifier

_IN_DBM = "a number with no unit is in watts; give the unit, as in -10dBm"
_FEED = "HENRIES[:FARADS]"
_OPTIONS = (
    click.argument("model"),
    options.card_options,
    click.option(
        "--frequency", type=options.WithUnit("Hz"), required=True, help="The carrier, or midway between tones."
    ),
    click.option("--ic", type=options.WithUnit("A"), required=True, help="The quiescent collector or drain current."),
    click.option("--vce", type=options.WithUnit("V"), required=True, help="The quiescent collector or drain voltage."),
    click.option("--source", type=options.WithUnit("Ohm"), default=50, show_default=True, help="From DC up."),
    click.option("--load", type=options.WithUnit("Ohm"), default=50, show_default=True, help="From DC up."),
    click.option("--zs", multiple=True, metavar="HARMONIC=OHMS", help="The source at one harmonic, as in 1=20+15j."),
    click.option(
        "--zl", multiple=True, metavar="HARMONIC=OHMS", help="The load at one harmonic; 0=0 is an ideal choke."
    ),
    click.option("--input-feed", metavar=_FEED, help="The input bias feed's choke, and its capacitor."),
    click.option("--output-feed", metavar=_FEED, help="The output bias feed's choke, and its capacitor."),
    options.thermal_option,
    options.ambient_option(),
)
harmonics_option = click.option("--harmonics", type=int, help="The highest harmonic.  [default: as many as it takes]")


@dataclass(frozen=True)
class UndrivenStage:
    """All of an `Amplifier` but its drive."""

    card: Card
    described: dict[str, Any]

    def amplifier(self, power: float) -> Amplifier:
        if not power > 0:
            raise InputError(f"the power is {power:g} W, which is not above 0", _IN_DBM)
        return Amplifier(self.card, power=power, **self.described)


def fail_if_unstable(stable: bool) -> None:
    if not stable:
        raise ModelgenError("the stage is not stable, so a real one would not reach these results")


def power_range(text: str) -> list[float]:
    if any(parse_value(part, "W") <= 0 for part in re.split("[:,]", text)[: 2 if ":" in text else None]):
        raise InputError(f"--power {text} has a power that is not above 0", _IN_DBM)
    return options.value_range(text, "W", 21)


def stage_options(command: Callable[..., None]) -> Any:
    """Add MODEL and the stage's options to a command, which receives them as one argument, `stage`."""

    @wraps(command)
    def staged(*arguments: Any, **given: Any) -> None:
        described = {name: given.pop(name) for name in ("frequency", "vce", "source", "load", "ambient")}
        described["current"] = given.pop("ic")
        for name in ("zs", "zl"):
            if texts := given.pop(name):
                described[name] = options.impedances(texts, f"--{name}")
        for name in ("input_feed", "output_feed"):
            if (text := given.pop(name)) is not None:
                described[name] = _feed(text, f"--{name.replace('_', '-')}")
        card = options.load_card(*(given.pop(name) for name in ("model", "card", "section", "settings", "thermal")))
        command(*arguments, stage=UndrivenStage(card, described), **given)

    for option in reversed(_OPTIONS):
        staged = option(staged)
    return staged


def _feed(text: str, option: str) -> tuple[float, float]:
    henries, colon, farads = text.partition(":")
    try:
        return parse_value(henries, "H"), parse_value(farads, "F") if colon else 0.0
    except InputError:
        raise InputError(f"cannot read {option} {text}", f"write it as {option} 100nH, or 100nH:1nF") from None
