"""What a column's heading means: its quantity and its unit.

A quantity's first letter is its kind: v, i, c (capacitance), f (frequency), s (a part of an S-parameter) or t.
"""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

TEMPERATURE, FREQUENCY = "temperature", "frequency"
SYMBOLS = {"v": "V", "i": "A", "c": "F", "f": "Hz"}
DEEMBEDDED = re.compile(r"de[-_ ]?emb(?:ed(?:ded)?)?")
_PLACES = ("", "a", "amb", "ambient", "chuck", "stage", "sample", "dut", "device", "case", "oven", "chamber", "plate")
TEMPERATURE_NAMES = {
    **{f"{t}{where}": TEMPERATURE for t in ("t", "temp", "temperature", "temperatur") for where in _PLACES},
    **{f"{where}{t}": TEMPERATURE for t in ("temp", "temperature") for where in _PLACES},
    "ambient": TEMPERATURE,
}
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
_DEGREES = {
    **dict.fromkeys(("c", "celsius", "celcius", "centigrade"), "C"),
    **dict.fromkeys(("k", "kelvin", "kelvins"), "K"),
    **dict.fromkeys(("f", "fahrenheit"), "F"),
    "": "",
}
_QUALIFIER = re.compile(r"(?<![a-z])(?:meas(?:ured)?|forced?|set(?:point)?|abs)(?![a-z])\.?|\(\d\)$")
_BRACKETED = re.compile(r"(.*?)\s*[(\[{<]\s*([^()\[\]]*?)\s*[)\]}>]")
_SUFFIXED = re.compile(r"(.*?)(?:[\s_,]+in[\s_]+|[\s_/,:]+)([^\s_/,]+)")
_GLUED = re.compile(r"(.{2,}?)[\s_/,]*([munp][av]|[unpf]f|[kmg]?hz|(?:°|deg\w*).*)|(temp\w*)([ckf])")


@dataclass(frozen=True)
class Column:
    quantity: str
    unit: str  # as written, in lower case; empty if the heading has none
    heading: str

    @property
    def may_be_time(self) -> bool:
        return self.quantity == TEMPERATURE and bool(re.match(r"t(?![a-z])", plain(self.heading)))


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().replace("μ", "u").strip().strip("\"'")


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
    match = _UNIT.fullmatch(bare.replace("âu", "u"))  # a µ that was decoded twice
    if not match or match[2][0].upper() != SYMBOLS[quantity[0]]:
        return None if bare else ""
    return _PREFIX_WORDS.get(match[1], match[1]) + match[2][0].upper()


def is_unit(text: str) -> bool:
    return any(read_unit(text, quantity) for quantity in ("v", "i", "c", FREQUENCY, TEMPERATURE))


def unit_size(unit: str) -> float:
    """Of a unit from `read_unit`, in SI units."""
    return _HERTZ.get(unit) or PREFIXES[unit[:-1]]


def squeezed(name: str) -> str:
    return re.sub(r"[\s_().,-]", "", plain(name))


@dataclass(frozen=True)
class Vocabulary:
    """The headings that a reader knows. Without `nodes`, they are those of a Gummel plot alone."""

    quantities: Mapping[str, str]  # by squeezed spelling
    pins: Mapping[str, tuple[str, ...]]  # of each voltage, current and capacitance
    needed: str  # the remedy for a file with no such headings
    nodes: Mapping[str, str] = field(default_factory=dict)  # the pin that each name of a terminal means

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
        splits = [
            [part for part in match.groups() if part is not None]
            for pattern in (_BRACKETED, _SUFFIXED, _GLUED)
            if (match := pattern.fullmatch(text))
        ]
        for name, unit in [(text, ""), *splits]:
            # "T_C" is a temperature in Celsius, though "I_C" and "V_C" are the collector's.
            quantity = self.quantities.get(squeezed(name))
            if quantity and (not unit or is_unit(unit) or text[-1] in ")]" or re.search(r"\bin\b|°|deg", text)):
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
