"""For each chosen device, the export that takes its place and the values on its X line."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from modelgen.compiler.backends.legal_names import Namespace, legal_name
from modelgen.compiler.backends.portable import PORTABLE
from modelgen.compiler.export import generate
from modelgen.compiler.program import ExportOptions
from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.formats.spice.library import Library
from modelgen.formats.spice.scope import Evaluator
from modelgen.models.catalog import find_model
from modelgen.studies.circuit.conversion.hierarchy import Transistor
from modelgen.studies.circuit.conversion.kinds import DIODE
from modelgen.studies.circuit.conversion.thermal_request import Request, Sink

OPEN_RESISTANCE = 1e12  # K/W: leaves the cooling to a network
_CONTACT_RESISTANCE = 1e-3  # K/W: puts a transistor with no rth of its own at its sink's temperature
_ON_THE_X_LINE = ("rth", "cth")


@dataclass(frozen=True, eq=False)
class Replacement:
    """`typed` holds the line's own values as it has them, so that they still follow the deck's parameters."""

    transistor: Transistor
    card: Card
    export: str
    typed: dict[str, str]
    rth: float
    cth: float
    dtemp: float
    multiplicity: float
    network: Card | None
    sink: Sink | None
    part: str = ""  # the instance whose temperature it shares; `rth` and `cth` are then the whole part's

    def values(self) -> str:
        return "".join(f" {name}={text}" for name, text in self.typed.items())


@dataclass
class ModelFiles:
    """The files that a conversion loads. Cards with the same values share one."""

    target: str
    prefix: str
    names: Namespace
    sink_pin: bool = False
    global_nodes: frozenset[str] = frozenset()
    files: dict[str, bytes] = field(default_factory=dict)
    _known: dict[object, str] = field(default_factory=dict)

    def of_transistor(self, card: Card, keep: tuple[str, ...]) -> str:
        key = tuple(item for item in card.definitions.items() if item[0] not in _ON_THE_X_LINE), card.unstated_tnom
        options = ExportOptions(freeze=True, keep=keep, sink_pin=self.sink_pin)
        return self._export((key, keep), card, f"{self.prefix}{card.name}_heated", self.target, options)

    def of_network(self, network: Card) -> str:
        target = self.target if self.is_portable else "ngspice"
        return self._export(network, network, f"{self.prefix}{network.name}_network", target, ExportOptions())

    @property
    def is_portable(self) -> bool:
        return self.target == PORTABLE.name

    def _export(self, key: object, card: Card, wanted: str, target: str, options: ExportOptions) -> str:
        if key not in self._known:
            name = self._known[key] = self.names.claim(legal_name(wanted).lower())
            for file, content in generate(card, target, replace(options, name=name), not self.is_portable).items():
                self.files[file] = _clear_of(self.global_nodes - {"0"}, content) if file.endswith(".lib") else content
        return self._known[key]


def _clear_of(global_nodes: frozenset[str], export: bytes) -> bytes:
    """Renames those nodes of an export that a .global line would capture."""
    if not global_nodes:
        return export
    node = re.compile(rf"(?i)(?<=[\s(,])({'|'.join(map(re.escape, global_nodes))})(?=[\s),]|$)")
    holds_nodes = r"(?im)^(?:[a-z]|\.subckt)[^={\n]*|\bv\([^()]*\)"
    return re.sub(holds_nodes, lambda found: node.sub(r"\1__own", found[0]), export.decode()).encode()


def subcircuit_names(library: Library) -> Namespace:
    return Namespace([name for scope in library.scopes for name in scope.subcircuits], frozenset())


def replacements(
    library: Library,
    request: Request,
    exports: ModelFiles,
    ambient: float | None,
    warnings: list[str],
    in_deck: bool = False,
) -> list[Replacement]:
    """`ambient` is the deck's in °C, or None if it has several. `in_deck`, a card means what ngspice makes of it."""
    cards, found, left_out = dict[object, Card](), [], dict[Transistor, InputError]()
    for each in request.transistors:
        try:
            if each.fault or not each.model:
                raise each.fault or InputError("it has no card")
            key = each.model.statement, each.owner.scopes.get(each.model.scope)
            if key not in cards:
                model = find_model(each.kind.model)
                assert model.recipes.instance_card
                card = model.recipes.instance_card(model, library, each.model, each.owner.scopes)
                warnings += card.warnings
                cards[key] = _as_in_ngspice(each, card, warnings) if in_deck else card
            _refuse_other_options(each)
        except InputError as error:
            if each not in request.only_by_all:
                raise error.at(each.statement.place()) from None
            warnings.append(f"{error.place or each.statement.place()}: {each.path} is not heated: {error.cause}")
            left_out[each] = error
            continue
        values = request.values[each]
        with_values = key, tuple(values.items())
        card = cards[with_values] = cards.get(with_values) or cards[key].set(values)
        card = _shared_by_copies(each, card, warnings) if in_deck else card
        found.append(_replacement(each, card, request, exports, ambient))
    _refuse_cold_parts(request, found, left_out)
    if not found:
        raise InputError("no device could be converted:\n  " + "\n  ".join(warnings[:10]), place=str(library.path))
    return found


def _as_in_ngspice(each: Transistor, card: Card, warnings: list[str]) -> Card:
    changes = {name: value for name, value in each.kind.as_in_ngspice(card).items() if value != card.values[name]}
    for name, value in changes.items():
        place = card.entries[name].place if name in card.entries else each.statement.place()
        warnings.append(f"{place}: ngspice runs {card.name} as if {name} were {value:g}, and so does the conversion")
    return card.set(changes) if changes else card


def _shared_by_copies(each: Transistor, card: Card, warnings: list[str]) -> Card:
    copies = Evaluator().value(each.options["m"], each.owner.scope) if "m" in each.options else 1
    if not (each.kind.unscaled_by_m and copies > 0 and copies != 1):
        return card
    warnings.append(
        f"{each.statement.place()}: ngspice does not multiply {', '.join(each.kind.unscaled_by_m)} by m, "
        "and neither does the conversion; write a line for each device to count them all"
    )
    return card.set({name: card.values[name] / copies for name in each.kind.unscaled_by_m})


def _refuse_cold_parts(request: Request, heated: list[Replacement], left_out: dict[Transistor, InputError]) -> None:
    """A part's diodes alone do not give the temperature of its transistors."""
    for each, error in left_out.items():
        part = request.parts.get(each)
        inside = [new.transistor.name[0] for new in heated if new.part == part]
        if part and all(letter == DIODE != each.name[0] for letter in inside):
            cause = f"{part} cannot be heated, since {each.name} cannot: {error.cause}"
            raise InputError(cause, "use `modelgen temperatures`", error.place or each.statement.place())


def _refuse_other_options(each: Transistor) -> None:
    for name, pair in each.options.items():
        if "thermal" in (name, (pair.text or "").lower()):
            cause = "this line has ngspice's own self-heating, `thermal`"
            raise InputError(cause, "remove that word and its thermal nodes", pair.place)
        if name not in (*each.kind.line_values, "temp", "off", *each.kind.initial_voltages):
            hint = f"remove it, or leave {each.path} out of --heat"
            raise InputError(f"{name[:40]} on this line cannot be carried over", hint, pair.place)
        if name != "off" and not pair.text:
            raise InputError(f"{name} has no value", f"write {name}=VALUE", pair.place)
    if len(each.nodes) > (most := len(each.kind.terminals) + each.kind.spare_nodes):
        raise InputError(f"this kind of device has at most {most} nodes", "remove the last", each.statement.place())


def _replacement(
    each: Transistor, card: Card, request: Request, exports: ModelFiles, ambient: float | None
) -> Replacement:
    options, asked = each.options, {card.resolve(name) for name in request.values[each]}
    carried = each.kind.line_values
    numbers = {
        name: Evaluator().value(options[name], each.owner.scope) for name in (*carried, "temp") if name in options
    }
    typed = {name: _as_value(pair.text or "") for name, pair in each.written.items() if name in carried}
    if "temp" in options:
        if ambient is None:
            cause = "temp= cannot be carried over, since the deck runs at several temperatures"
            raise InputError(cause, "give the offset from the ambient as dtemp=", options["temp"].place)
        numbers["dtemp"] = numbers.pop("temp") - ambient
        typed["dtemp"] = f"{numbers['dtemp']:.12g}"
    try:
        own = card.set({name: value for name, value in numbers.items() if name not in asked}) if numbers else card
    except InputError as error:
        raise error.at(each.statement.place()) from None
    typed |= {name: f"{own.values[name]:.12g}" for name in carried if name in asked}
    if "area" in typed and "area" not in asked and (own.values["area"] != 1 or typed["area"][0] in "{'"):
        typed |= dict.fromkeys(each.kind.follows_area, typed["area"])
    rth, cth = own.values["rth"], own.values["cth"]
    network, sink = request.networks.get(each), request.sinks.get(each)
    if "rth" in asked and not rth:
        network = None
    elif network:
        rth, cth = OPEN_RESISTANCE, 0.0
    elif sink and not rth:
        rth = _CONTACT_RESISTANCE
    for name in [name for name in ("m", "dtemp") if name in typed and exports.is_portable]:
        if typed.pop(name)[0] in "{'":
            cause = f"{name} is a formula here, which a portable subcircuit cannot follow"
            raise InputError(cause, "write its number, or use --to ngspice", each.statement.place())
        card = card.set({name: own.values[name]})
    kept = [name for name in (*each.kind.follows_area, "pj") if name in typed]
    export = exports.of_transistor(card, ("rth", "cth", *kept))
    part = request.parts.get(each, "")
    return Replacement(each, own, export, typed, rth, cth, own.values["dtemp"], own.multiplicity, network, sink, part)


def _as_value(text: str) -> str:
    plain = re.sub(r"(?i)^(\d+(?:meg|[tgkmunpf]))\d+$", r"\1", " ".join(text.split()))  # an X line refuses 1k2
    return plain if re.fullmatch(r"[-+]?[\d.][\w.+-]*|\{.*\}|'.*'", plain) else f"{{{plain}}}"


def distinct(warnings: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(warnings))
