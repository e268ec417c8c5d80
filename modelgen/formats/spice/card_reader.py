"""What reading a library's .model statement takes, whatever the model."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import replace

from modelgen.core.card import Card, Entry, Value
from modelgen.core.errors import InputError, clipped, suggest
from modelgen.core.ir.device import Device
from modelgen.core.ir.expr import const
from modelgen.formats.spice import wrapper
from modelgen.formats.spice.assignments import Pair, assignments, positional_words, read_number
from modelgen.formats.spice.library import Library, ModelStatement, lost_plus
from modelgen.formats.spice.library_settings import give_to_library
from modelgen.formats.spice.lookup import lineage_of
from modelgen.formats.spice.scope import Evaluator, Scope
from modelgen.formats.spice.statements import Statement

_SCALE_APART = re.compile(r"(?:meg|[tgkmuµμnpf])(?:[afsv]|ohms?)?|e[0-9]*")
_UNITS = ("a", "v", "s", "c", "ev", "ohm", "ohms", "deg")
_LENGTH_POWERS = {**dict.fromkeys(("w", "l", "ps", "pd", "sa", "sb", "sd"), 1), "as": 2, "ad": 2}  # of .options scale


class NotThisCardError(InputError):
    """An .if or a bin's edges rule the card out."""


def _splits_a_number(stray: Pair) -> bool:
    """As in BF=1,5 or VTF=1E +06. Other stray text is what a vendor's editing left behind."""
    before = stray.statement.text[max(stray.offset - 2, 0) : stray.offset]
    text = stray.text or ""
    return bool(re.match(r"[-+][0-9]|=", text) or (re.fullmatch(r"[0-9],", before) and text[:1].isdigit()))


def _refuse_other_scales(tnom: Pair) -> None:
    """SPICE would read the K of 300K as kilo, and the F of 77F as femto."""
    if (number := read_number(tnom.text or "")) and (number.scale or number.unit.lstrip("°deg") in ("k", "f")):
        raise InputError(f"{tnom.name}={tnom.text} is not in °C", "give it as a plain number in °C", tnom.place)


def _may_count(line: Statement, scope: Scope) -> bool:
    """A condition that cannot be read blocks no card whose transistor stands outside it."""
    try:
        return Evaluator().counts(line, scope)
    except InputError:
        return True


class CardReader(ABC):
    """Reads one card. A subclass says what its type and level mean."""

    _passed_over: Collection[str] = ()  # names that change no result
    _unsupported: Mapping[str, float | None] = {}  # as in lacking.py
    _switches: Mapping[str, list[str]] = {}
    _card_names: Mapping[str, str] = {}  # names that mean something else on a .model line, as a diode's m does
    _letters, _noun = "qmjz", "transistor"  # a subcircuit with several of these lines is more than one card

    def __init__(
        self,
        model: Device,
        library: Library,
        scopes: Mapping[Scope, Scope] | None = None,
        settings: Mapping[str, Value] | None = None,
    ) -> None:
        self._blank, self._library, self._scopes = Card(model), library, scopes
        self._evaluator = Evaluator()
        self._notes = self._evaluator.notes
        self._entries: dict[str, Entry] = {}
        self._written: dict[str, str] = {}
        self._faults: dict[str, InputError] = {}  # each stands until a later value replaces it, or it proves inert
        self._settings = dict(settings or {})
        self._replaced = {self._name(key.lower()) or key.lower() for key in self._settings}

    def _name(self, written: str) -> str | None:
        return self._blank.spellings.get(written)

    def _parameter_of(self, pair: Pair) -> str | None:
        return self._name(pair.name)

    @abstractmethod
    def _start(self, found: ModelStatement, kind: str) -> None:
        """Refuse a card of the wrong type, or take what the type says."""

    @abstractmethod
    def _take_level(self, level: Pair, found: ModelStatement) -> None: ...

    @abstractmethod
    def _states_the_kind(self, pair: Pair) -> bool:
        """As type=npn, or a bare pnp, does. It must agree with the card."""

    @abstractmethod
    def _mend(self) -> None:
        """The last changes to the entries, once all are read."""

    @abstractmethod
    def _for_the_whole(self, part: str) -> str:
        """The remedy for a card that is only some of its subcircuit."""

    def _carried(self, values: Mapping[str, Pair]) -> dict[str, str]:
        """The parameter for each of a transistor's values that its card takes along."""
        return {name: name for name in wrapper.CARRIED if name in values and name in self._blank.parameters}

    def _give_settings(self, found: ModelStatement, scope: Scope) -> dict[str, Pair]:
        return give_to_library(self._settings, self._blank, found, scope)

    def applies(self, found: ModelStatement, part: Scope | None) -> int:
        """Raises NotThisCardError if it does not. Returns how many of its bin's upper edges the size lies on."""
        scope = part or found.scope
        self._given = self._give_settings(found, scope)
        self._lines = scope.elements
        if self._scopes is not None:  # in a deck, ngspice has chosen
            return 0
        users = [line for line, _ in wrapper.transistors_of(found, scope.elements)] if part else []
        counts = self._evaluator.counts
        if not counts(found.statement, found.scope) or (users and not any(counts(line, scope) for line in users)):
            cause = f"an .if leaves {found.name} out"
            raise NotThisCardError(cause, "--set the parameter that it tests", found.statement.place())
        self._lines = [line for line in scope.elements if (counts if line in users else _may_count)(line, scope)]
        return 0

    def card(self, found: ModelStatement, part: Scope | None = None, label: str = "") -> Card:
        """`part` is the subcircuit that was asked for, if any."""
        self.applies(found, part)
        if part and not (label and part.subcircuit.lower() == found.name.lower()):
            self._refuse_several_transistors(found, part)
        lineage = lineage_of(self._library, found)
        kind = next((each.kind for each in lineage if each.kind), "")
        if found.loose and not kind:
            raise lost_plus(found.loose[0])
        self._start(found, kind)
        for statement in reversed(lineage):
            self._read(replace(statement, scope=(self._scopes or {}).get(statement.scope, statement.scope)))
        self._take_options_tnom(part or found.scope)
        self._shaping = self._evaluator.names_used  # the library's parameters that the card itself depends on
        size = self._take_size(found, part) if part else None
        stated = self._leave_to_library(found, part)
        settings = self._settle_faults()
        self._mend()
        left_behind = ""
        if self._scopes is None:
            left_behind = self._note_what_is_left_behind(found, part or found.scope, size is not None)
        name = part.subcircuit if part and part.subcircuit.lower() != found.name.lower() else found.name
        description = f"{found.name}{label} from {found.statement.path.name}{size or ''}{stated}"
        notes, tnom = tuple(dict.fromkeys(self._notes)), self._blank.spellings.get("tnom", "")
        device, paths = self._blank.device, self._library.paths
        written = " ".join([kind, *(f"{key}={text}" for key, text in self._written.items())])
        card = Card(device, name, self._entries, description, paths, notes, {}, tnom, left_behind, written)
        return card.set(settings) if settings else card

    def _refuse_several_transistors(self, found: ModelStatement, part: Scope) -> None:
        if len(names := wrapper.transistor_names(part, self._lines, self._letters)) > 1:
            name = part.subcircuit
            cause = f"the subcircuit {name} has {len(names)} {self._noun}s: {clipped(' '.join(names))}"
            alone = f"{found.name}@1" if found.name.lower() == name.lower() else found.name
            hint = f"{self._for_the_whole(name)}. For one {self._noun} alone, name its card, such as {alone}"
            raise InputError(cause, hint, part.elements[0].place())

    def _read(self, found: ModelStatement) -> None:
        pairs, in_note = list(assignments(found.statement, found.body)), False
        pairs = [replace(pair, name=self._card_names.get(pair.name, pair.name)) for pair in pairs]
        seen: dict[str, Entry | None] = {}
        for level in (pair for pair in pairs if pair.name == "level" and pair.text):
            self._take_level(level, found)
        for before, pair in zip([None, *pairs], pairs, strict=False):
            name = self._parameter_of(pair)
            in_note = pair.name == "mfg" or (in_note and not name and (pair.text is None or not pair.name))
            if in_note or pair.name in (*self._passed_over, "level") or self._states_the_kind(pair):
                continue
            word = pair.name or (pair.text or "").lower()
            bare = not (pair.name and pair.text)
            follows_number = bare and before and before.name and read_number(before.text or "")
            if before and follows_number and _SCALE_APART.fullmatch(word):
                cause = f"{word!r} stands apart from {before.name}={before.text}, and would be lost"
                if self._name(before.name):
                    self._faults[self._name(before.name) or ""] = InputError(cause, "remove the space", pair.place)
            elif not pair.name and _splits_a_number(pair):
                cause = f"{clipped(pair.text or '')!r} belongs to no parameter"
                raise InputError(cause, "look for a stray space, or a decimal comma", pair.place)
            elif name:
                self._take(name, pair, found)
                now = None if name in self._faults else self._entries[name]
                if name in seen and not (now and (old := seen[name]) and old.value is now.value):
                    self._notes.append(f"{pair.place}: {name} is given twice; the last value is used")
                seen[name] = now
            elif pair.name in self._unsupported:
                self._take_unsupported(pair, found)
            elif not (follows_number and word in _UNITS):
                self._note_unknown(pair)
        for line in found.loose:
            self._refuse_if_it_counts(line)

    def _take(self, name: str, pair: Pair, found: ModelStatement) -> None:
        self._faults.pop(name, None)
        try:
            if not pair.text:
                raise InputError(f"{pair.name} has no value", f"write {pair.name}=VALUE, or remove it", pair.place)
            value = self._value(name, pair, found)
        except InputError as error:
            if "=" in re.sub(r"[<>=!]=", "", pair.text or ""):  # it has swallowed another parameter
                raise
            self._faults[name] = error
            return
        self._entries[name] = Entry(const(value), "library", place=pair.place)
        self._forget_written(name)
        # A number stays as it was typed, so that a simulator reads it in its own way.
        self._written[pair.name] = pair.text if read_number(pair.text) else repr(value)

    def _forget_written(self, name: str) -> None:
        self._written = {key: text for key, text in self._written.items() if self._name(key) != name}

    def _take_unsupported(self, pair: Pair, found: ModelStatement) -> None:
        neutral = self._unsupported[pair.name]
        self._faults.pop(pair.name, None)
        try:
            if not pair.text or self._evaluator.value(pair, found.scope) != neutral:
                can_set = neutral is not None and self._scopes is None
                remedy = f"pass --set {pair.name}={neutral}" if can_set else "remove it from a copy of the card"
                cause = f"{pair.name} would change the result, and is not implemented"
                raise InputError(cause, f"{remedy}, if you can do without it", pair.place)
        except InputError as error:
            self._faults[pair.name] = error

    def _note_unknown(self, pair: Pair) -> None:
        word = clipped(pair.name or pair.text or "")
        if pair.name and read_number(pair.text or ""):
            self._written[pair.name] = pair.text or ""
        hint = suggest(word, self._blank.spellings)
        kind = "unknown parameter" if pair.name else "stray text"
        self._notes.append(f"{pair.place}: {kind} {word!r} is ignored{hint and '; ' + hint}")

    def _refuse_if_it_counts(self, line: Statement) -> None:
        """A line with no + counts if it gives a parameter a value."""
        for match in re.finditer(r"(?<![\w.])([A-Za-z]\w*)(?:\s*=|\s+[-+.0-9]\S*(?:\s*$|\s+(?=[A-Za-z])))", line.text):
            word = match[1].lower()
            name = self._name(word)
            if name and self._blank.parameters[name].instance and len(positional_words(line)) > 2:
                continue
            if name or word in (*self._unsupported, "level"):
                self._faults[name or word] = lost_plus(line)
        if read_number(line.keyword.rstrip(")")) or re.match(r"[eE][-+][0-9]", line.text):
            self._notes.append(f"{line.place()}: stray text {clipped(line.text, 60)!r} is ignored; has it lost its +?")

    def _value(self, name: str, pair: Pair, found: ModelStatement) -> float:
        value, number = self._evaluator.value(pair, found.scope), read_number(pair.text or "")
        if name == "tnom":
            _refuse_other_scales(pair)
        # "A" is amperes in PSpice and LTspice, and atto in HSPICE. No saturation current or capacitance is that large.
        if number and number.unit.startswith("a") and value >= 1e-2 and name.startswith(("is", "cj", "ibe", "ibc")):
            self._notes.append(f"{pair.place}: the A in {name}={pair.text} is read as atto")
            return value * 1e-18
        return value

    def _take_options_tnom(self, scope: Scope) -> None:
        if "tnom" not in self._blank.parameters or "tnom" in self._entries or "tnom" in self._replaced:
            return
        values: dict[float, Pair] = {}
        for home, option in self._library.options_for("tnom", scope):
            _refuse_other_scales(option)
            value = self._evaluator.value(option, home)
            values[value] = option
            self._entries["tnom"] = Entry(const(value), "library", place=option.place)
            self._written["tnom"] = repr(value)
        if values and (self._scopes is None or len(values) > 1):
            rivals = "".join(
                f", and not {other:g} from {each.place}" for other, each in values.items() if other != value
            )
            self._notes.append(f"{option.place}: the card has no tnom, so it takes {value:g} from .options{rivals}")

    def _take_size(self, found: ModelStatement, part: Scope) -> str | None:
        """Take the values of the subcircuit's one transistor with this card, and describe them; None if it has more."""
        users = wrapper.transistors_of(found, self._lines)
        if len(users) != 1:
            return None
        (line, values), taken = users[0], []
        for written, name in self._carried(values).items():
            try:
                value = self._line_value(line, values[written], part, self._evaluator)
            except InputError as error:
                self._faults[name] = error
                continue
            if name in self._entries or value != self._blank.values[name]:
                self._entries[name] = Entry(const(value), "library", place=values[written].place)
                self._forget_written(name)
                taken.append(f"{name}={value:g}")
        return f"; {line.text.split()[0]} has {' '.join(taken)}" if taken else ""

    def _line_value(self, line: Statement, pair: Pair, part: Scope, evaluator: Evaluator) -> float:
        scales = self._library.options_for("scale", part) if line.keyword[0] == "m" else []
        scale = evaluator.value(scales[-1][1], scales[-1][0]) if scales else 1.0
        return float(evaluator.value(pair, part) * scale ** _LENGTH_POWERS.get(pair.name, 0))

    def _reaches_the_line(self, name: str, found: ModelStatement, part: Scope | None) -> bool:
        """Whether the transistor's own value of that name follows the subcircuit's."""
        users = wrapper.transistors_of(found, self._lines)
        if not part or len(users) != 1 or name not in users[0][1]:
            return False
        (evaluator := Evaluator()).value(users[0][1][name], part)
        return name in evaluator.names_used

    def _leave_to_library(self, found: ModelStatement, part: Scope | None) -> str:
        """Drops each setting that has done its work in the library, lest it count twice. Describes those that acted."""
        stated = []
        for key, pair in self._given.items():
            name, is_used = self._name(pair.name), self._evaluator.has_used(pair)
            is_size = pair.name in ("area", "m") and is_used
            if not name or is_size or self._reaches_the_line(pair.name, found, part):
                del self._settings[key]
                self._replaced -= {name or pair.name}
            if not (name or is_used):
                place = found.statement.place()
                self._notes.append(f"{place}: {pair.name} is set, but no value of {found.name} depends on it")
            elif pair.name in self._shaping or not name:
                stated.append(f"{pair.name}={float(pair.text or 0):.12g}")
        return f"; {' '.join(stated)}" if stated else ""

    def _settle_faults(self) -> dict[str, Value]:
        """Raise the first fault that would reach the result. Returns the settings that are the model's own."""
        parameters, own = self._blank.parameters, {}
        for key, value in self._settings.items():
            if key.lower() not in self._unsupported or self._name(key.lower()):
                own[key] = value
            elif not (read := read_number(str(value))) or read.value != self._unsupported[key.lower()]:
                raise InputError(f"{key} would change the result, and is not implemented", "leave it out")

        def is_on(name: str) -> bool:
            entry = self._entries.get(name)
            return name in self._replaced or name in self._faults or bool(entry and entry.value.data)

        refused = [name for name, entry in self._entries.items() if not parameters[name].allows(entry.value.data)]
        for name in (*self._faults, *refused):
            if name in self._replaced or (name in self._switches and not any(map(is_on, self._switches[name]))):
                self._entries.pop(name, None)
                self._forget_written(name)
            elif name in self._faults:
                raise self._faults[name]
        return own

    def _note_what_is_left_behind(self, found: ModelStatement, scope: Scope, carried: bool) -> str:
        self._notes += [
            f"{error.place}: {error.cause}" for each in found.scope.chain() for error in each.missing_files
        ][:5]
        left = wrapper.left_behind(found, self._lines, self._carried if carried else lambda values: ())
        if not left:
            return ""
        part = scope.subcircuit
        text = (
            f"{found.name} is only part of the subcircuit {part}; "
            f"left behind: {', '.join(left[:30])}{' and more' if len(left) > 30 else ''}. "
            f"{self._for_the_whole(part)}"
        )
        self._notes.append(f"{found.statement.place()}: {text}")
        return text
