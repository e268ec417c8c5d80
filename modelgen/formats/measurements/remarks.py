"""What the text around a table says: its temperature, its units and its fixed biases."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from modelgen.core.errors import InputError
from modelgen.formats.measurements.columns import (
    FREQUENCY,
    IMPEDANCE,
    KELVIN_PER_WATT,
    SECONDS,
    SYMBOLS,
    TEMPERATURE,
    TIME,
    Vocabulary,
    read_unit,
    unglued,
    unit_size,
)

_VALUE = r"[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d{1,2}(?!\d)|[eE][-+]0\d\d)?"
_DEGREES = r"(?:(?:deg(?:rees?|s)?\.?|grad|Â?°|[o\ufffd\u030a]) ?)"
_WORDS = r"kelvins?|cel[sc]ius|centigrade|fahrenheit"
_LABEL = (
    r"(?:temp(?:eratur[ea]?)?s?|ambient|chuck|t_?(?:a|amb|ambient|j|c|case|chuck|stage|sample|dut|set|meas|sub))"
    r"(?:\d(?= ?[:=]))?(?:[ _]?(?:set ?point|set|actual|measured|of(?: the)? [a-z]+))?"
)
_LABELLED = re.compile(
    rf"(?<![a-z0-9])(?P<label>{_LABEL}|t(?= ?[:=(\[;/]| in |_[ck]\b|[ _]?-?[\d.]+ ?°?[ck]\b))\.?"
    rf"(?: ?[(\[](?P<bracketed>[^)\]]{{1,20}})[)\]]|(?: in |[ _/;]*)(?P<named>{_DEGREES}?(?:{_WORDS}|[ckf])))?"
    rf"(?:[ :=,;_\"~]|is |was |of )*(?P<minus>[-+] )?(?P<value>{_VALUE})(?: ?(?:±|\+/?-) ?[\d.]+)?"
    rf"(?:(?P<gap>[ ,;\"(\[]*)(?P<unit>{_DEGREES}?[a-z%]+(?![a-z])(?! ?[:=])|°))?",
    re.IGNORECASE,
)
_UNLABELLED = re.compile(
    rf"(?<![A-Za-z\d.])(?<![A-Za-z\d]-)(?P<minus>m|minus ?)?(?P<value>{_VALUE}|\d+p\d+)[ _]?"
    rf"(?P<unit>[CK]|(?i:{_DEGREES}[ckf]|{_DEGREES}?(?:{_WORDS})|degrees))"
    r"(?![A-Za-z\dΩ/]| ?(?i:ohm|Ω|res))"
)
_SEVERAL = re.compile(
    rf"{_VALUE} ?(?:°?[CK])?(?:(?: ?(?:to|and|\.\.+|/|&) ?|-| - |,? and |[,;] ?|\s;\s){_VALUE} ?(?:°?[CK])?)+"
)
_OTHER_KIND = (
    r"(?<![a-z])(?:t?nom(?:inal)?|t?ref(?:erence)?|t?max(?:imum)?|(?<!\d)(?<!\d )t?min(?:imum)?|storage|anneal\w*|"
    r"growth|dew ?point|step|delta|tolerance|stability|accuracy)"
)
_BEFORE_OTHER_LABEL = re.compile(rf"{_OTHER_KIND}[ _.]*$", re.IGNORECASE)
_BEFORE_OTHER_VALUE = re.compile(
    rf"(?:{_OTHER_KIND}[\W_]*(?:temp\w*|at)?|±|\+/-|\br[a-z]{{0,2}} ?[:=]|\b(?:wafer|lot|die|site|rev|bc))[ ;:=#_]*$",
    re.IGNORECASE,
)
_OF_THE_ROOM = re.compile(r"(?:room|lab(?:oratory)?|outside|instrument)[\W_]*(?:temp\w*)?\W*$", re.IGNORECASE)
_ROOM_AFTER = re.compile(r"\W*(?:in (?:the )?)?(?:room|lab)(?![a-z])(?! ?(?:temp\w*)?[ :=;]*[-\d])", re.IGNORECASE)
_DEGREES_NEARBY = re.compile(rf"(?i:{_WORDS}|rankine|r[eé]aumur)|\bmK\b|(?:(?<=unit )|(?<=[:=(\[])|(?<=[:=] ))[CKF]\b")
_UNREAD = re.compile(r"(?i:\btemp(?:erature)?) ?[:=;]|\bT ?=")
_PROSE = frozenset(("at", "and", "with", "for", "on", "by", "in", "from", "measured"))

_KINDS = {"current": "i", "i": "i", "voltage": "v", "v": "v", "capacitance": "c", "temperature": TEMPERATURE}
_NAME = (
    r"(?:(?:base|collector|emitter|gate|drain) )?(?:currents?|voltages?)|capacitances?|temp(?:erature)?s?|"
    r"[iv]_?(?:[bce]{1,2}|[dg][dgs]?)|[ivt]"
)
_UNIT_OF = re.compile(
    rf"(?<![a-z])(?P<names>(?:{_NAME})(?:(?: ?[,;&/] ?| and )(?:{_NAME}))*)"
    r"(?:[ _](?:is|are|values|given|all|units?))*(?:[ _]in[ _](?:units of )?| ?[(\[:=/_;] ?| )"
    r"(?P<unit>(?P<factor>[x×]? ?(?:1e|10\^?)-\d+ ?)?(?:deg\w* |°)?[a-zμ]+)(?![a-z\d])(?P<per>/[a-zμ]*m)?"
    r"(?![)\]]? ?[:=;] ?[-+.\d])",
    re.IGNORECASE,
)
_LOOSE_UNIT = re.compile(
    r"(?<![A-Za-z\d])(?<![\d.] )(?<!\d ; )(?:[mμunpf][AV]|(?i:(?:milli|micro|nano|pico)-?(?:amp|volt)[a-z]*))"
    r"(?![A-Za-z\d/])(?![)\]]? ?[:=;] ?[-+.\d])"
)
_SCALED = re.compile(
    r"scal(?:e|ing) factor|scaled by|multipl(?:y|ied) by|divided? by|(?:values|currents?) ?[x×*] ?1|"
    r"densit(?:y|ies) in",
    re.IGNORECASE,
)
_BEFORE_SECONDS = re.compile(
    r"(time|base|stamp|zeit|duration|width|length|axis|unit|tau|τ|constant|(?<![a-z])t_?p?(?![a-z]))s?"
    r"[\W_]*(\w+ )?(in[ _])?[(\[]?$"
)
_FIXED = re.compile(
    rf"(?<![a-z])([vuif][a-z_]{{0,20}}(?:\([\w, ]{{1,30}}\))?) ?[=:;] ?({_VALUE}) ?([mμunp]?[av]|[kmg]?hz|[mμunp])?"
    r"(?![\w]|\.\d| ?(?:to\b|\.\.|-|[,;:] ?[-\d]))",
    re.IGNORECASE,
)
_BEFORE_NO_BIAS = re.compile(
    r"(?:compliance|limit|max(?:imum)?|min(?:imum)?|step|start|stop|delta)[\W_]*$", re.IGNORECASE
)


@dataclass(frozen=True)
class Remark:
    """A title, comment, footer or sheet's name. Cells are joined by " ; "."""

    text: str
    place: str

    @property
    def tidy(self) -> str:
        return " ".join(unicodedata.normalize("NFKC", self.text[:500]).replace("−", "-").replace("–", "-").split())

    def __str__(self) -> str:
        return repr(self.tidy.replace(" ; ", ", ")[:60])


@dataclass(frozen=True)
class Stated:
    """A temperature. Its unit is "C", "K", "F", empty, or None if it cannot be read."""

    value: float
    unit: str | None
    remark: Remark
    of_room: bool = False
    may_be_time: bool = False  # as in "t = 20"
    in_list: bool = False  # as in "from 27 to 127 C", which is no one sweep's

    @property
    def is_binding(self) -> bool:
        return not (self.of_room or self.may_be_time or self.in_list)


def temperatures_in(remark: Remark) -> list[Stated]:
    text, found, taken = remark.tidy, [], set[int]()
    several = [match.span() for match in _SEVERAL.finditer(text)]
    for match in (*_LABELLED.finditer(text), *_UNLABELLED.finditer(text)):
        start, before, parts = match.start("value"), text[: match.start()], match.groupdict()
        if taken & set(range(*match.span("value"))):
            continue
        taken |= set(range(*match.span("value")))
        after, end = parts["unit"] or "", match.end("value")
        if read_unit(after, TEMPERATURE) is None and (after.lower() in _PROSE or {*parts["gap"]} & {*",;("}):
            after = ""
        written = (after, parts.get("bracketed") or parts.get("named") or "")
        units = {read_unit(each, TEMPERATURE) for each in written} - {""}
        unit = units.pop() if len(units) == 1 else None if units else ""
        if unit == "" and parts.get("label") not in (None, "t") and (near := _DEGREES_NEARBY.search(text, end)):
            unit = None if re.search(r"\d", text[end : near.start()]) else read_unit(near[0], TEMPERATURE)
        if parts.get("minus") == "- " and not re.search("[:=]", match[0]):
            unit = None  # a minus, or only a dash
        # A lone t is as often a time or a thickness.
        is_other = (_BEFORE_OTHER_LABEL if "label" in parts else _BEFORE_OTHER_VALUE).search(before)
        if is_other or (parts.get("label") in ("t", "T") and unit is None):
            continue
        value = float(match["value"].replace(",", ".").replace("p", ".")) * (
            1 if parts["minus"] in (None, "+ ") else -1
        )
        in_list = any(a <= start < b and _is_list(text[a:b]) for a, b in several)
        may_be_time = parts.get("label") == "t" and not unit
        of_room = bool(_OF_THE_ROOM.search(before) or _ROOM_AFTER.match(text, match.end()))
        found.append(Stated(value, unit, remark, of_room, may_be_time, in_list))
    return found


def names_temperature(remark: Remark) -> bool:
    """Also where none can be read, as in "Temperature: hot"."""
    return bool(_UNREAD.search(remark.tidy))


def _is_list(text: str) -> bool:
    """Not 27,5 or 1e-3, nor one temperature before a cell that holds some other number."""
    is_repeated = len({part.strip() for part in text.split(";")}) == 1 and ";" in text
    is_converted = bool(re.fullmatch(rf"{_VALUE} ?°?(C ?/ ?{_VALUE} ?K|K ?/ ?{_VALUE} ?°?C)", text))
    return not (is_repeated or is_converted) and not re.fullmatch(
        rf"{_VALUE} ?(?:°?[CK])?|{_VALUE} ?°?[CK] ?[,;] ?{_VALUE} ?", text
    )


def units_in(remark: Remark, names: Vocabulary) -> Iterator[tuple[str, str | None]]:
    """Quantities or their kinds, with a unit, as in "currents in mA". It is None where its meaning is not clear."""
    text = remark.tidy
    for match in _UNIT_OF.finditer(remark.tidy):
        for name in re.findall(_NAME, match["names"], re.IGNORECASE):
            column = names.read(name) or names.read(name.lower().removesuffix("s"))
            quantity = _KINDS.get(name.lower().removesuffix("s")) or (column.quantity if column else "")
            unit = quantity and read_unit(match["unit"].removeprefix(match["factor"] or ""), quantity)
            # "Ic a function of", "T_C" and "V_A" name no unit.
            if unit and (len(match["unit"]) > 1 or re.search(r"(?:in.|[(\[:=] ?)[A-Z]$", match[0])):
                yield quantity, None if match["factor"] or match["per"] else str(unit)
                text = text.replace(match[0], " ")
    for match in _LOOSE_UNIT.finditer(text):
        yield ("v" if read_unit(match[0], "v") else "i"), None
    if _SCALED.search(text):
        yield "i", None


def axis_units_in(remark: Remark) -> Iterator[tuple[str, str | None]]:
    """The units of time and of thermal impedance, as in "time in ms"."""
    # A unit after a number, as in "tp = 10 ms", is that number's; and an apostrophe's s is no second.
    text = re.sub(r"(?<![a-z\d])[\d.]+(?: ; | )?°?[a-z]+(/[a-z]+)?|['’]s\b", " ", unglued(remark.tidy))
    for match in KELVIN_PER_WATT.finditer(text):
        yield IMPEDANCE, read_unit(match[0], IMPEDANCE)
    for match in SECONDS.finditer(text):
        before = text[: match.start()][-40:]
        is_spelled_out = len(match[0]) > 6
        if (is_spelled_out or _BEFORE_SECONDS.search(before)) and not re.search(r"(per|/) ?$", before):
            yield TIME, read_unit(match[0], TIME)
        elif match[1] and re.search(r"(\bin |[(\[:=] ?)$", before):
            yield TIME, None


def biases_in(names: Vocabulary, *remarks: Remark) -> dict[str, float]:
    """Fixed voltages, currents and frequencies, as in "Vce = 2 V"."""
    found: dict[str, float] = {}
    for remark in remarks:
        for match in _FIXED.finditer(text := remark.tidy):
            name, number, written = match.groups("")
            column = names.read(name)
            if not column or column.unit or _BEFORE_NO_BIAS.search(text[: match.start()]):
                continue
            quantity = column.quantity
            if quantity != FREQUENCY and not names.pins.get(quantity):
                continue
            symbol = SYMBOLS[quantity[0]]
            is_prefix = written in ("m", "μ", "u", "n", "p")
            if (unit := read_unit(written + symbol if is_prefix else written, quantity)) is None:
                continue
            value = float(number.replace(",", ".")) * unit_size(unit)
            if found.setdefault(quantity, value) != value:
                cause = f"{name} is stated as both {found[quantity]:g} {symbol} and {value:g} {symbol}"
                raise InputError(cause, "keep the right one", remark.place)
    return found
