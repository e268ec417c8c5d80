"""What a column's heading means: its quantity and its unit.

A quantity's first letter is its kind: v, i, c (capacitance), f (frequency), s (a part of an S-parameter),
t (temperature), d (duration) or z (thermal impedance).
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

TEMPERATURE, FREQUENCY, TIME, IMPEDANCE = "temperature", "frequency", "duration", "zth"
_ELECTRICAL = ("v", "i", "c", FREQUENCY, TEMPERATURE)
SYMBOLS = {"v": "V", "i": "A", "c": "F", "f": "Hz", "d": "s", "z": "K/W"}
DEEMBEDDED = re.compile(r"de[-_ ]?emb(?:ed(?:ded)?)?")
_PLACES = ("", "a", "amb", "ambient", "chuck", "stage", "sample", "dut", "device", "case", "oven", "chamber", "plate")
TEMPERATURE_NAMES = {
    **{f"{t}{where}": TEMPERATURE for t in ("t", "temp", "temperature", "temperatur") for where in _PLACES},
    **{f"{where}{t}": TEMPERATURE for t in ("temp", "temperature") for where in _PLACES},
    "ambient": TEMPERATURE,
}
TIME_NAMES = dict.fromkeys(("time", "t", "zeit"), TIME)
_HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
_S_ENTRY = re.compile(r"(.*?)s[ _]?[(\[]?([12]),? ?([12])(?!\d)(.*)")
_S_PARTS = {
    **dict.fromkeys(("r", "re", "real"), "re"),
    **dict.fromkeys(("i", "im", "imag", "imaginary"), "im"),
    **dict.fromkeys(("m", "mag", "magnitude", "abs", "lin", "linmag", "maglin"), "mag"),
    **dict.fromkeys(("db", "magdb", "dbmag", "magnitudedb", "logmag", "logmagdb"), "db"),
    **dict.fromkeys(("a", "p", "ph", "phase", "ang", "angle", "arg"), "phase"),
    **{
        angle + unit: unit[:3]
        for angle in ("", "ph", "phase", "ang", "angle", "arg")
        for unit in ("deg", "degree", "degrees", "rad", "radians")
    },
}
PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_PREFIX_WORDS = {"kilo": "k", "milli": "m", "micro": "u", "mikro": "u", "nano": "n", "pico": "p", "femto": "f"}
_UNIT = re.compile(rf"({'|'.join(_PREFIX_WORDS)}|[kmunpf]?)[- ]?(v(?:olts?)?|a(?:mps?|mp[eè]res?)?|f(?:arads?)?)")
SECONDS = re.compile(
    rf"(?<![a-z])(?:({'|'.join(_PREFIX_WORDS)}|[munpf]?)(?:(?<=[a-z]{{4}})[-_ ])?s(?:e[ck](?:ond|unde)?[sn]?)?|"
    r"min(?:ute)?s?)(?![a-z])"
)
KELVIN_PER_WATT = re.compile(r"(?<![a-z])(m?)(?:deg ?|o|â?°|\ufffd)?[ck] ?(?:/|_?per_?|_) ?([km]?)w(?:att)?(?![a-z])")
_SIZES = _HERTZ | {"min": 60.0, "%": 0.01}
_SIZES |= {f"{above}K/{below}W": PREFIXES[above] / PREFIXES[below] for above in PREFIXES for below in ("", "k", "m")}
_DEGREES = {
    **dict.fromkeys(("c", "celsius", "celcius", "centigrade"), "C"),
    **dict.fromkeys(("k", "kelvin", "kelvins"), "K"),
    **dict.fromkeys(("f", "fahrenheit"), "F"),
    "": "",
}
_QUALIFIER = re.compile(r"(?<![a-z])(?:meas(?:ured)?|forced?|set(?:point)?|abs)(?![a-z])\.?|\(\d\)$")
_BRACKETED = re.compile(r"(.*?)\s*[(\[{<]\s*([^()\[\]]*?)\s*[)\]}>]")
_SUFFIXED = re.compile(r"(.*?)(?:[\s_,]+in[\s_]+|[\s_/,:]+)([^\s_/,]+)")
_GLUED = re.compile(r"(.{2,}?)[\s_/,]*([munp][avs]|m?k/[km]?w|[unpf]f|[kmg]?hz|(?:°|deg\w*).*)|(temp\w*)([ckf])")
_BEFORE_CAPITAL_UNIT = re.compile(r"(?<=[a-z])(?=(?:[MUN][sS](?:ecs?)?|(?:Milli|Micro|Nano)[sS][a-z]*)(?![a-z]))")
_BEFORE_GLUED_UNIT = re.compile(
    r"(?:time|zeit|width|duration|length|pulse|constant|tau|τ|(?<![a-z])(?:tp?|pw))(?:in)?"
    r"(?=(?:[munp]s(?:ecs?)?|(?:milli|micro|nano)s[a-z]*|min(?:utes|s)?)(?![a-z]))|"
    r"(?<![a-z])[zr]th(?:j[a-chs])?(?:in)?(?=m?[kc]_?per_?[km]?w)"
)


@dataclass(frozen=True)
class Column:
    quantity: str
    unit: str  # as written, in lower case; empty if the heading has none
    heading: str

    @property
    def may_be_time(self) -> bool:
        return self.quantity == TEMPERATURE and bool(re.match(r"t(?![a-z])", plain(self.heading)))


def plain(text: str) -> str:
    """In lower case, with u for a µ, also for one that was decoded twice."""
    return unicodedata.normalize("NFKC", text).lower().replace("âμ", "u").replace("μ", "u").strip().strip("\"'")


def unglued(text: str) -> str:
    """Plain, and with a blank before a unit of time or of thermal impedance, as in PulseWidthMs."""
    return _BEFORE_GLUED_UNIT.sub(r"\g<0> ", plain(_BEFORE_CAPITAL_UNIT.sub(" ", text)))


def bare_unit(text: str) -> str:
    """The unit in "[mA]", "in mA" or "/mA"."""
    return re.sub(r"^(?:in\s+|/\s*|units?\s*[:=]\s*)", "", plain(text).strip("()[]{}<> ")).strip("()[] ")


def read_unit(text: str, quantity: str) -> str | None:
    """The usual spelling of a unit of `quantity`, as "uA" or "K". Empty for no unit, and None for a wrong one."""
    bare = bare_unit(text)
    if quantity == TEMPERATURE:
        return _DEGREES.get(re.sub(r"^(?:deg(?:rees?|s)?|grad|â?°|o|\ufffd)", "", re.sub(r"[_. \u030a]", "", bare)))
    if quantity == FREQUENCY:
        return next((unit for unit in _HERTZ if unit.lower() == bare), None if bare else "")
    if quantity[0] == "s":  # its heading has said it all
        part = quantity.split()[1].replace("phase", "deg")
        return "" if not bare or _S_PARTS.get(bare.replace("°", "deg")) == part else None
    if not bare:
        return ""
    if quantity == IMPEDANCE:
        match = KELVIN_PER_WATT.fullmatch(bare)
        return f"{match[1]}K/{match[2]}W" if match else "%" if bare == "%" else None
    if quantity == TIME:
        match = SECONDS.fullmatch(bare)
        return match and ("min" if match[1] is None else f"{_PREFIX_WORDS.get(match[1], match[1])}s")
    match = _UNIT.fullmatch(bare)
    if not match or match[2][0].upper() != SYMBOLS[quantity[0]]:
        return None
    return _PREFIX_WORDS.get(match[1], match[1]) + match[2][0].upper()


def is_unit(text: str, quantities: Iterable[str] = (*_ELECTRICAL, TIME, IMPEDANCE)) -> bool:
    return any(read_unit(text, quantity) for quantity in quantities)


def unit_size(unit: str) -> float:
    """Of a unit from `read_unit`, in SI units."""
    return _SIZES.get(unit) or PREFIXES[unit[:-1]]


def squeezed(name: str) -> str:
    return re.sub(r"[\s_().,-]", "", plain(name))


@dataclass(frozen=True)
class Vocabulary:
    """The headings that a reader knows. `pins` and `nodes` are a device's."""

    quantities: Mapping[str, str]  # by squeezed spelling
    pins: Mapping[str, tuple[str, ...]]  # of each voltage, current and capacitance
    needed: str  # the remedy for a file with no such headings
    nodes: Mapping[str, str] = field(default_factory=dict)  # the pin that each name of a terminal means
    required: frozenset[str] = frozenset()  # in a row of headings; with none, anything that was measured will do
    takes_any_suffix: bool = False  # as in i_out, where a device's Ic_sim is another quantity

    def heads_a_table(self, quantities: Collection[str]) -> bool:
        if self.required:
            return self.required <= set(quantities)
        return sum(each != TEMPERATURE for each in quantities) > 1 and any(each[0] in "ics" for each in quantities)

    def quantity(self, kind: str, *pins: str) -> str:
        """Empty if there is no such quantity."""
        return next((name for name, own in self.pins.items() if name[0] == kind and own == pins), "")

    def partner(self, quantity: str) -> str:
        """What a source of `quantity` has its compliance in."""
        return self.quantity("i" if quantity[0] == "v" else "v", *self.pins.get(quantity, ())[:1])

    def read(self, heading: str) -> Column | None:
        if self.nodes and (part := _s_part(heading)):
            return Column(part, "", heading.strip())
        text = re.sub(r"^abs\((\w+)\)", r"\1", plain(heading[:80]).replace("|", ""))
        text = re.sub(r"\(\s*\)", "", _QUALIFIER.sub("", text)).strip(" _")
        text = re.sub(r"(?<=[a-z])\(t\)", "", text)  # a function of time
        splits = [
            [part for part in match.groups() if part is not None]
            for pattern in (_BRACKETED, _SUFFIXED, _GLUED)
            if (match := pattern.fullmatch(text))
        ]
        for name, unit in [(text, ""), *splits]:
            # "T_C" is a temperature in Celsius, though "I_C" and "V_C" are the collector's.
            quantity = self.quantities.get(squeezed(name))
            if not quantity:
                continue
            is_marked = text[-1] in ")]" or re.search(r"\bin\b|°|deg", text) or self.takes_any_suffix
            if not unit or is_marked or is_unit(unit, (quantity, *_ELECTRICAL)):
                return Column(quantity, unit, heading.strip())
        return None


def _s_part(heading: str) -> str:
    """As "s21 re" or "s21 db deembedded", for R:S(2,1), dB(S21_deemb) and the like."""
    text, is_deembedded = DEEMBEDDED.subn("", plain(heading[:80]).replace("°", "deg"))
    if not (match := _S_ENTRY.fullmatch(text)):
        return ""
    words = re.sub(r"\bin\b|[^a-z\d]", "", f"{match[1]} {match[4]}")
    part = _S_PARTS.get(words or ("mag" if "|" in text else ""))
    return f"s{match[2]}{match[3]} {part}{' deembedded' if is_deembedded else ''}" if part else ""
