"""`Device`: a model's equations, and what its author declared about them. Every front end gives one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

from modelgen.core.errors import InputError
from modelgen.core.ir.equations import Equations
from modelgen.core.ir.expr import ONE, Expr
from modelgen.core.spelling import own_spelling

Span = tuple[float, float]


@dataclass(frozen=True)
class ThermalPort:
    """The names of a self-heating device's thermal pins, parameters and quantities.

    A device that writes its own path for heat, as a Verilog-A module does, names no parameter and no sink pin. Its
    `pin` may be an inner node, and any other thermal pin is where its heat leaves.
    """

    pin: str  # carries the temperature rise
    sink_pin: str  # where the thermal resistance ends, if that is asked for
    resistance: str
    capacitance: str
    exponent: str  # of the conductivity's fall with temperature
    temperature: str
    power: str
    low: float  # K: the range that the temperature is limited to
    high: float
    network: str = ""  # the name of a ladder that the resistance and capacitance are the totals of
    own_resistance: Expr | None = None  # of such a device: in K/W, from parameters alone; 0 if it does not heat

    @property
    def has_own_path(self) -> bool:
        return not self.resistance

    @property
    def isothermal(self) -> dict[str, float]:
        """The values that switch self-heating off."""
        return {self.resistance: 0.0} if self.resistance else {}


@dataclass(frozen=True)
class Terminals:
    """The pins' parts in a circuit. A transistor has an input: its base or gate."""

    output: str
    common: str | None = None
    input: str | None = None
    polarity: Expr = ONE  # of parameters alone: below 0 for a PNP or a p-channel device
    open: tuple[str, ...] = ()  # further pins that studies leave unconnected; they ground the rest
    declared: bool = True  # by the author. If not, no bias range is known, nor what a further pin is for

    @property
    def ports(self) -> list[str]:
        return [self.input, self.output] if self.input else [self.output]


@dataclass(frozen=True)
class Readings:
    """The quantities that studies report, by name."""

    output_current: str | None = None
    series_resistance: str | None = None
    barrier_voltage: str | None = None


@dataclass(frozen=True)
class Recipes:
    """How to exercise a device. Each function takes a card first; where there is none, a general one serves."""

    cards: Path | None = None  # the folder of its own cards
    library_card: Callable[..., Any] | None = None  # takes the device, a SPICE library, a card's name and set values
    instance_card: Callable[..., Any] | None = None  # the same for a deck's line: the .model statement, and its scopes
    native_device: Callable[..., Any] | None = None  # SPICE's own device for a library's card, as a NativeDevice
    benches: Callable[..., Iterable[Any]] | None = None
    added_benches: tuple[Callable[..., Any], ...] = ()
    sweep_spans: Callable[..., Mapping[str, Span]] | None = None  # by the kind of sweep
    polarity: Callable[..., int] | None = None  # in place of the terminals': 1 or -1, or 0 if it cannot be told
    turn_on: Callable[..., float] | None = None  # the input voltage at which a transistor conducts well
    intrinsic: Callable[..., tuple[Any, float, float]] | None = None  # a card of the inner transistor, and its bias
    thermal_advice: Callable[..., Any] | None = None
    scaling_warnings: Callable[..., Iterable[str]] | None = None  # also takes the card before any value was set
    trial_values: Callable[..., Mapping[str, float]] | None = None  # with which a check switches on what is at 0
    trial_corrections: Callable[..., Mapping[str, float]] | None = None  # takes values, and mends those that clash
    source_of_power: Callable[..., str] | None = None  # which of the card's values let the device deliver power
    vet: Callable[..., None] | None = None  # raises InputError if the equations do not hold for the card
    extraction: Callable[..., Any] | None = None  # also takes the measured curves, and gives an Extraction
    direct_extraction: Callable[[], Any] | None = None  # takes no card, and gives a DirectExtraction


@dataclass(frozen=True)
class Objection:
    """What a model says of a card for which `when`, of parameters alone, holds. `values` fill the {} of `text`."""

    when: Expr
    severity: Literal["refusal", "warning", "note"]
    text: str
    place: str
    values: tuple[Expr, ...] = ()
    hint: str = ""


@dataclass(frozen=True)
class HeldAmbient:
    """The one ambient that a module or a card stands for, whatever a study asks. `kelvin` is of parameters alone."""

    kelvin: Expr
    cause: str
    hint: str
    place: str
    is_own: bool = True  # it replaces the ambient everywhere, so a study that names none is right too


@dataclass(frozen=True)
class Original:
    """How another compiler builds the Verilog-A that a device was read from. Only `check` needs it."""

    module: str
    defines: Mapping[str, str]
    include_folders: tuple[str, ...]
    delays: tuple[Expr, ...]  # in seconds; the device approximates them

    @property
    def has_delay(self) -> bool:
        return bool(self.delays)


@dataclass(frozen=True, eq=False)
class Device:
    """Node roles and junctions are declared in the equations themselves, so that they pass through every rewrite."""

    name: str
    description: str
    without_sink: Equations = field(repr=False)
    with_sink: Equations | None = field(default=None, repr=False)
    thermal: ThermalPort | None = field(default=None, repr=False)
    temperature_offset: str | None = field(default=None, repr=False)  # the parameter that adds to the ambient
    terminals: Terminals | None = field(default=None, repr=False)  # None if it has only thermal pins
    readings: Readings = field(default=Readings(), repr=False)
    bias_ranges: Mapping[str, Span] = field(default_factory=dict, repr=False)
    accepted_jumps: frozenset[str] = field(default=frozenset(), repr=False)
    recipes: Recipes = field(default=Recipes(), repr=False)
    objections: tuple[Objection, ...] = field(default=(), repr=False)
    files: tuple[str, ...] = field(default=(), repr=False)  # the text that it was read from, the main file first
    source_names: Mapping[str, str] = field(default_factory=dict, repr=False)  # of parameters that are renamed here
    source_aliases: Mapping[str, str] = field(default_factory=dict, repr=False)  # that only a card may use
    text_parameters: Mapping[str, str] = field(default_factory=dict, repr=False)  # each keeps this default
    held_ambient: HeldAmbient | None = field(default=None, repr=False)
    # Its author marked what Newton's steps need. If not, a back end that lacks limiting has to find that out.
    guides_newton: bool = field(default=True, repr=False)
    # The equations are someone else's, and stay as they are: a flaw in them is no fault of an export.
    is_foreign: bool = field(default=False, repr=False)
    original: Original | None = field(default=None, repr=False)
    # An author may go on writing a model after making a card of it. This gives the device as it then stands.
    latest: Callable[[], Device] | None = field(default=None, repr=False)

    def device(self) -> Device:
        return self.latest() if self.latest else self

    def equations(self, sink_pin: bool = False) -> Equations:
        if not sink_pin:
            return self.without_sink
        if self.with_sink is None and self.thermal and self.thermal.has_own_path:
            cause = f"the source of {self.name} decides where its heat leaves, so there can be no sink pin"
            raise InputError(cause, "leave out --sink-pin, and add the sink's resistance to the module's own")
        if self.with_sink is None:
            raise InputError(f"{self.name} has no thermal resistance for a sink pin to end", "leave out --sink-pin")
        return self.with_sink

    @property
    def needs_working_point(self) -> bool:
        """Nobody has said where it works, so that has to be found by turning it on."""
        return bool(self.terminals and not self.terminals.declared)

    @property
    def pins(self) -> list[str]:
        return self.without_sink.pins

    @property
    def electrical_pins(self) -> list[str]:
        return self.without_sink.electrical_pins

    def pin_named(self, word: str) -> str:
        return own_spelling(word, self.pins)


class DeviceSource(Protocol):
    """A Device, or a front end's model of one."""

    def device(self) -> Device: ...
