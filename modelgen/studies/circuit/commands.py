"""What a deck asks ngspice to do: its analyses, temperature and probes, and what of that a conversion disturbs."""

import re
from collections.abc import Iterator, Sequence

from modelgen.formats.spice.assignments import Pair
from modelgen.formats.spice.library import Library
from modelgen.formats.spice.scope import Evaluator
from modelgen.formats.spice.statements import Statement
from modelgen.studies.circuit.replacements import Replacement

ANALYSES = frozenset({"op", "dc", "ac", "tran", "noise", "tf", "pz", "sens", "disto", "sp", "pss"})
OUTPUTS = frozenset(
    {"print", "plot", "save", "probe", "meas", "measure", "four", "fourier", "width", "backanno", "step"}
)
# @q1[ic] and @q.x1.q1[ic] in ngspice, and Ic(Q1) in LTspice.
PROBE = re.compile(r"(?i)@(?:q\.)?(?P<path>[^\s\[\]@]+)\[(?P<what>\w+)\]|\b(?P<current>i[cbes])\((?P<name>[^\s()]+)\)")
CURRENTS = ("ic", "ib", "ie", "is")
_SETS_TEMPERATURE = re.compile(
    r"(?i)^\.?(?:dc\b.*\s|step\s+(?:\w+\s+)?)temp\s|^(?:set|options?)\b.*\btemp\s*=", re.DOTALL
)


def verb(statement: Statement) -> str:
    return statement.keyword.removeprefix(".")


def instructions(library: Library) -> list[Statement]:
    return [*library.commands, *library.control]


def analyses(library: Library) -> list[Statement]:
    return [each for each in (*library.control, *library.commands) if verb(each) in ANALYSES]


def uses_uic(library: Library) -> bool:
    return any(re.search(r"(?i)\suic\b", each.text) for each in analyses(library))


def temperatures(library: Library) -> list[float]:
    """In °C: those of the last .temp line, or else of `.options temp`."""
    line = next((each for each in reversed(library.commands) if each.keyword == ".temp"), None)
    words = re.findall(r"\{[^}]*\}|'[^']*'|[^\s=,]+", line.text)[1:] if line else []
    pairs = [Pair("temp", word, line, 0) for word in words if line]
    if not pairs and (option := library.option("temp")):
        pairs = [option]
    return [Evaluator().value(pair, library.root) for pair in pairs] or [27.0]


def has_one_temperature(library: Library) -> bool:
    return len(temperatures(library)) == 1 and not any(_SETS_TEMPERATURE.search(s.text) for s in instructions(library))


def probe_of(match: re.Match[str]) -> tuple[str, str]:
    """The transistor's path, and the quantity."""
    return (match["path"] or match["name"]).lower().replace(":", "."), (match["what"] or match["current"]).lower()


def disturbances(library: Library, heated: Sequence[Replacement], target: str) -> Iterator[str]:
    paths = {each.transistor.path for each in heated}
    cards = {each.transistor.model.name.lower() for each in heated if each.transistor.model}
    for statement in instructions(library):
        text, word, place = statement.text.lower(), verb(statement), statement.place()
        named = {name.removeprefix("q.") for name in re.findall(r"[^\s@\[\](),=:]+", text)}
        if word == "disto":
            yield f"{place}: .disto sees no distortion in a heated transistor; use a transient and fourier"
        if word == "pz" and target == "ngspice":
            yield f"{place}: .pz stops at a subcircuit's B sources; use --to osdi"
        if word == "sens":
            yield f"{place}: .sens cannot vary a heated transistor's parameters, and by OSDI it stops"
        if word.startswith("opt") and "cshunt" in named:
            yield f"{place}: cshunt also loads a heated transistor's inner nodes, which slows it; remove it"
        if word in ("set", "option", "options") and statement in library.control and "tnom" in named:
            yield f"{place}: a tnom that a .control block sets is not carried over; put it in an .options line"
        if word in ("alterparam", "step") and any(
            not each.transistor.model or "{" in each.transistor.model.statement.text for each in heated
        ):
            yield f"{place}: the heated cards hold their present values, and will not follow this parameter"
        if word in ("alter", "altermod", "show", "showmod", "probe") and (gone := named & (paths | cards)):
            yield f"{place}: {word} no longer reaches {min(gone)}, which is now a subcircuit"
        if gone := {name for name in re.findall(r"\b[io]noise(?:_total)?[_.](q[^\s_.]*)", text) if name in paths}:
            yield f"{place}: the noise of {min(gone)} is in the total, but its own vectors have other names now"
        for match in PROBE.finditer(statement.text):
            path, what = probe_of(match)
            if path in paths and what not in CURRENTS and not word.startswith("alter"):
                yield f"{statement.place(match.start())}: {match[0]} cannot be carried over: only currents can"


def known_differences(library: Library, heated: Sequence[Replacement]) -> Iterator[str]:
    """Where ngspice's own transistor departs from its equations, in a way that this deck can show."""
    small_signal = next((each for each in analyses(library) if verb(each) in ("ac", "noise", "tf", "pz", "sp")), None)
    for each in heated:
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
