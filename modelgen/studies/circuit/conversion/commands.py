"""What a deck asks ngspice to do: its analyses, temperature and probes, and what of that a conversion disturbs."""

import re
from collections.abc import Iterator, Sequence

from modelgen.core.errors import InputError
from modelgen.formats.spice.assignments import read_number
from modelgen.formats.spice.library import Library
from modelgen.formats.spice.statements import Statement
from modelgen.studies.circuit.conversion.flat_deck import FlatDeck, after
from modelgen.studies.circuit.conversion.replacements import Replacement
from modelgen.studies.circuit.deck.dissipators import path_of
from modelgen.studies.circuit.deck.staging import ANALYSES

# @q1[ic] and @q.x1.q1[ic] in ngspice, and Ic(Q1) and I(D1) in LTspice.
PROBE = re.compile(
    r"(?i)@(?P<path>[^\s\[\]@]+)\[(?P<what>\w+)\]|\b(?P<current>i[a-z]|i(?=\((?:[^\s()]+[.:])?d))\((?P<name>[^\s()]+)\)"
)
_RANDOM = re.compile(r"(?i)\b(?:a?gauss|a?unif|limit)\s*\(")
_SETS_TEMPERATURE = re.compile(
    r"(?i)^\.?dc\b.*\stemp\s|^(?:set|options?)\b.*\btemp\s*=|^\.temp\s+[-+.\d]+[\s,]+[-+.\d]", re.DOTALL
)


def verb(statement: Statement) -> str:
    return statement.keyword.removeprefix(".")


def instructions(library: Library) -> list[Statement]:
    return [*library.commands, *library.control]


def analyses(library: Library) -> list[Statement]:
    return [each for each in (*library.control, *library.commands) if verb(each) in ANALYSES]


def uses_uic(library: Library) -> bool:
    return any(re.search(r"(?i)\suic\b", each.text) for each in analyses(library))


def plain_ambient(library: Library) -> float:
    """In °C, for want of ngspice: that of the last .temp line, or else of `.options temp`."""
    option = library.option("temp")
    words = [word for each in library.commands if each.keyword == ".temp" for word in each.text.split()[1:2]]
    number = read_number(words[-1] if words else (option and option.text) or "27")
    return number.value if number else 27.0


def has_one_temperature(library: Library) -> bool:
    stepped = any(verb(each) == "alterparam" for each in library.control) and any(
        re.search(r"(?is)^\.(temp|opt.*\btemp\b).*[{']", each.text) for each in library.commands
    )
    return not (stepped or any(_SETS_TEMPERATURE.search(each.text) for each in instructions(library)))


def probe_of(match: re.Match[str]) -> tuple[str, str]:
    """The transistor's path, and the quantity."""
    return path_of((match["path"] or match["name"]).lower().replace(":", ".")), (
        match["what"] or match["current"]
    ).lower()


def refuse_what_is_lost(library: Library, heated: Sequence[Replacement], target: str) -> None:
    paths = {each.transistor.path: each.transistor for each in heated}
    cards = {each.model.name.lower() for each in paths.values() if each.model}
    states_tnom = all(re.search(r"(?i)\b(tnom|tref)\b", e.model.statement.text) for e in paths.values() if e.model)
    for statement in instructions(library):
        text, word = statement.text.lower(), verb(statement)
        named = {path_of(name) for name in re.findall(r"[^\s@\[\](),=:]+", text)}
        noisy = {*re.findall(r"\b[io]noise(?:_total)?[_.]([^\s_.]*)", text)} & paths.keys()
        unnamed = "$" in text.partition("=")[0] or "file" in named or len(named) < 2
        lost = None
        if word == "disto":
            lost = ".disto sees no distortion in a heated device", "use a transient and fourier"
        elif word == "pz" and target == "ngspice":
            lost = ".pz stops at a subcircuit's B sources", "use --to osdi"
        elif word == "sens" and target == "osdi":
            lost = ".sens stops at a compiled model", "use --to ngspice"
        elif word.startswith("opt") and "cshunt" in named and target == "ngspice":
            lost = "cshunt would also load a heated device's inner nodes", "remove it, or use --to osdi"
        elif word in ("set", "option", "options") and statement.keyword == word and "tnom" in named and not states_tnom:
            lost = "a tnom that a .control block sets cannot be carried over", "put it in an .options line"
        elif word in ("alter", "altermod") and ((gone := named & {*paths, *cards}) or unnamed):
            lost = f"{word} would no longer reach {min(gone or cards)}", "remove it, or leave that out of --heat"
        elif word != "probe" and (probed := {*re.findall(r"([\w.]+)(?::power|(?::\w+)?#branch)", text)} & paths.keys()):
            lost = f"the vectors of .probe have other names for {min(probed)}", "write its name with an x before it"
        elif noisy:
            lost = f"the noise of {min(noisy)} alone cannot be carried over", "read the total"
        for match in PROBE.finditer(statement.text):
            path, what = probe_of(match)
            if path in paths and not lost and what not in paths[path].kind.currents:
                lost = f"{match[0]} cannot be carried over: only currents can", f"remove it, or leave {path} out"
        if lost:
            raise InputError(*lost, statement.place())


def refuse_changing_cards(library: Library, heated: Sequence[Replacement], flat: FlatDeck) -> None:
    """A heated card holds its present values, so ngspice is asked whether chance or `alterparam` moves them."""

    def meaning(deck: FlatDeck) -> list[object]:
        paths = [each.transistor.path for each in heated]
        if deck.devices.keys() != flat.devices.keys():
            return []
        frozen = [re.findall(r"\s(?:temp|ic\w*)=\S+", deck.devices[path]) for path in paths]
        return [*frozen, *(deck.cards.get(deck.card_at(path)[1]) for path in paths)]

    changes = {" ".join(each.text.lower().split()): each for each in library.control if verb(each) == "alterparam"}
    chance = next((line for line in flat.deck.lines() if _RANDOM.search(line.code)), None)
    before = meaning(after(flat, [])) if changes or chance else []
    if chance and before != meaning(after(flat, ["setseed 2"])):
        cause = "a heated device's card holds its present values, and so cannot vary at random"
        raise InputError(cause, "give it its nominal values", chance.place)
    for text, statement in changes.items():
        target, _, value = (part.strip() for part in text.partition("="))
        trial = f"{target} = {value if read_number(value) else 1.2345}"  # any value shows what follows a variable
        if not re.fullmatch(r"alterparam( \w+){1,2}", target) or meaning(after(flat, [trial])) != before:
            cause = "alterparam would no longer reach a heated device, whose card holds its present values"
            raise InputError(cause, "convert the deck once for each value", statement.place())


def known_differences(library: Library, heated: Sequence[Replacement]) -> Iterator[str]:
    """Where ngspice's own transistor departs from its equations, in a way that this deck can show."""
    small_signal = next((each for each in analyses(library) if verb(each) in ("ac", "noise", "tf", "pz", "sp")), None)
    for line in (each for each in instructions(library) if verb(each) in ("sens", "show", "showmod")):
        yield f"{line.place()}: {verb(line)} no longer lists a heated device's own parameters"
    names = {each.transistor.path for each in heated}
    for line in (each for each in library.commands if each.keyword == ".probe"):
        if name := min({*re.findall(r"\w+", line.text.lower())} & names, default=None):
            yield f"{line.place()}: .probe now reads x{name}, and its vectors take that name"
    for each in (each for each in heated if each.transistor.kind.model == "gummel_poon"):
        values, place = each.card.values, each.transistor.statement.place()
        if "ir_factor" in each.typed and values["area"] != 1:
            yield (
                f"{place}: ngspice applies the area of {each.transistor.name} twice to its reverse current, which "
                "shows in saturation. The conversion follows it with ir_factor; remove that to apply the area once"
            )
            if values["rco"]:
                yield f"{place}: ngspice does not scale rco by the area, and the heated {each.transistor.name} does"
        causes = [name for name in ("ptf", "rco", "iss") if values[name]]
        if values["rbm"] != values["rb"]:
            causes.insert(0, "rbm")
        if small_signal and causes:
            yield (
                f"{small_signal.place()}: small-signal results may move by a percent or so: ngspice's own transistor "
                f"simplifies {' and '.join(causes)} of {each.card.name} there, and the heated one is exact"
            )
