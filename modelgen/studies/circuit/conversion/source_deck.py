"""A user's deck as it is written, beside what ngspice makes of it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from modelgen.core.errors import InputError, SimulationError, TimeLimitError, clipped
from modelgen.core.files import PathLike, read_text
from modelgen.formats.spice.library import Library, line_key
from modelgen.formats.spice.statements import Statement
from modelgen.simulation.drivers.process import locate
from modelgen.studies.circuit.conversion.flat_deck import PLAIN_NUMBER, FlatDeck, flatten, with_values
from modelgen.studies.circuit.deck import ltspice
from modelgen.studies.circuit.deck.cases import steps_of
from modelgen.studies.circuit.deck.size import refuse_huge
from modelgen.studies.circuit.deck.staging import INIT_FILE, StagedDeck, stage

NEEDS_NGSPICE = "install ngspice, or write it out in plain numbers"


@dataclass(frozen=True)
class SourceDeck:
    """`flat` is None without ngspice. `adapted` holds the lines that stand for those which ngspice cannot read."""

    library: Library
    staged: StagedDeck
    flat: FlatDeck | None
    init_file: str
    adapted: dict[Statement, list[str]]
    notes: list[str]
    warnings: list[str]


def read_deck(path: PathLike) -> SourceDeck:
    written = stage(path, keep_temp=True)
    refuse_huge(written)
    defined = " ".join(line.code.lower() for line in written.lines() if line.keyword == ".param")
    adapted, warnings = dict[str, list[str]](), []
    for line in written.run_lines:
        if line.keyword == ".tran" and (words := ltspice.transient_words(line.words[1:])) != line.words[1:]:
            adapted[line.place] = [" ".join([".tran", *words])]
        elif line.keyword == ".backanno":
            adapted[line.place] = []
        elif line.keyword == ".step":
            first = [text for text in steps_of(line)[0].lines if text.startswith(".param")]
            name = re.escape(re.split(r"[ =]", first[0])[1]) if first else ""
            adapted[line.place] = [] if re.search(rf"\b{name}\s*=", defined) else first
            written = written.extended(adapted[line.place])
            warnings.append(
                f"{line.place}: ngspice has no .step, so the converted deck is one case; --run reports on every step"
            )
    staged, flat = _understood(written)
    init_file = read_text(written.init_file) if written.init_file else ""
    notes = [f"{file} was taken by its name, since the deck gives another path" for file in sorted({*written.moved})]
    if staged.settings != written.settings:
        init_file = f"{init_file}\n{ltspice.MODE}\n".lstrip()
        notes.append(f"the original needs ngspice's LTspice and PSpice mode, which {INIT_FILE} sets")
    elif written.init_file and written.init_file.parent != Path(path).parent:
        init_file = ""  # ngspice will find it where it is
    texts = {line.place: line.text for line in staged.lines() if not line.code.startswith("*")}
    for line in (line for line in written.lines() if texts.get(line.place) != line.text):
        adapted |= {} if line.place == str(written.path) else {line.place: texts.get(line.place, "").splitlines()}
    dollar_nodes = any(re.search(r"(?i)ngbehavior\W+\w*ps", each) for each in staged.settings)
    located = {line_key(place): file for place, file in staged.included.items()}
    library = Library(path, deck=True, located=located, dollar_nodes=dollar_nodes)
    if flat is None:
        _refuse_what_needs_ngspice(staged)
    by_key = {line_key(place): lines for place, lines in adapted.items()}
    statements = (each for each in library.statements() if by_key and line_key(each.place()) in by_key)
    changes = {each: by_key[line_key(each.place())] for each in statements}
    return SourceDeck(library, staged, flat, init_file, changes, notes, warnings)


def _understood(deck: StagedDeck) -> tuple[StagedDeck, FlatDeck | None]:
    """As it is if ngspice reads it so, and else as LTspice would."""
    has_mode = any("ngbehavior" in each.lower() for each in deck.settings)
    in_mode = replace(deck, settings=[*deck.settings, *[ltspice.MODE] * (not has_mode)])
    as_ltspice = ltspice.translated(in_mode)
    attempts = [as_ltspice] if ltspice.is_from_ltspice(deck) else [deck, in_mode, as_ltspice]
    if not locate("ngspice"):
        return attempts[0], None
    failure = ""
    for attempt in attempts:
        try:
            flat = flatten(attempt)
        except TimeLimitError:
            raise
        except SimulationError as error:
            failure = failure or str(error)
        else:
            return attempt, with_values(flat)
    named, quoted = {*re.findall(r"[^\s.:]+", failure.lower())}, {*re.findall(r"[':]([^\s':]+)'", failure.lower())}
    places = (each.place for each in deck.lines() if each.keyword in named or quoted & {*each.code.lower().split()})
    culprit = next(places, str(deck.path))
    raise InputError(failure, "make the deck run in ngspice first", culprit)


def _refuse_what_needs_ngspice(deck: StagedDeck) -> None:
    if deck.missing:
        raise next(iter(deck.missing.values()))
    if deck.init_file and any(re.search(r"(?i)ngbehavior|temp|tnom", each) for each in deck.settings):
        raise InputError("only ngspice can say what these settings do", "install ngspice", str(deck.init_file))
    for line in deck.lines():
        values = re.findall(r"(?i)\b(?:temp|tnom)\b(\s*=?\s*\S*)", line.code) if line.keyword.startswith(".opt") else []
        values += [f"={word}" for word in line.words[1:]] if line.keyword == ".temp" else []
        values += re.findall(r"\)(\s*=\s*\S*)", line.code) if line.keyword == ".ic" else []
        plain = all("=" in text and PLAIN_NUMBER.fullmatch(text.strip("= ")) for text in values)
        if line.keyword.startswith(".if") or not plain:
            raise InputError(f"only ngspice can say what {clipped(line.code)!r} means", NEEDS_NGSPICE, line.place)
