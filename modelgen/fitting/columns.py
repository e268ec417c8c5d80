"""What a column's heading means: its quantity and its unit."""

import re
import unicodedata
from dataclasses import dataclass

from modelgen.errors import InputError

VOLTAGES = ("vbe", "veb", "vb", "ve", "vc", "vce", "vec", "vcb", "vbc")
CURRENTS = ("ib", "ic", "ie")
TEMPERATURE = "temperature"
_NAMES = {name: name for name in (*VOLTAGES, *CURRENTS)} | {
    **dict.fromkeys(("t", "temp", "temperature", "ta", "tamb", "tambient", "tchuck", "ambient"), TEMPERATURE),
    "ube": "vbe", "uce": "vce", "baseemittervoltage": "vbe", "collectoremittervoltage": "vce",
    **{name: f"i{pin[0]}" for pin in ("base", "collector", "emitter") for name in (f"{pin}current", f"i{pin}")},
    **{name: f"v{pin[0]}" for pin in ("base", "collector", "emitter") for name in (f"{pin}voltage", f"v{pin}")},
}  # fmt: skip
_SCALES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_SUFFIXED = re.compile(r"(.*?)(?:\s+in\s+|[\s_/,]+)([^\s_/,]+)")
_UNIT = re.compile(r"([kmunpf]?)(v|a)(?:olts?|mps?|mperes?)?")


@dataclass(frozen=True)
class Column:
    quantity: str
    unit: str  # as written, in lower case; empty if the heading has none
    heading: str

    @property
    def scale(self) -> float:
        """The factor to volts or amperes."""
        match = _UNIT.fullmatch(self.unit or ("v" if self.quantity in VOLTAGES else "a"))
        if not match or (match[2] == "v") != (self.quantity in VOLTAGES):
            raise InputError(
                f"cannot read the unit in the heading {self.heading!r}", "write it as in Vbe (mV) or Ic (uA)"
            )
        return _SCALES[match[1]]


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().replace("μ", "u").strip().strip("\"'")


def temperature_unit(text: str) -> str | None:
    """ "C", "K", "" for none, or None if the text is no unit of temperature."""
    bare = re.sub(r"deg(rees?)?|[°o_. \ufffd]", "", plain(text))
    return {"": "", "c": "C", "celsius": "C", "k": "K", "kelvin": "K"}.get(bare)


def is_unit(text: str) -> bool:
    bare = plain(text).strip("()[]")
    return bool(_UNIT.fullmatch(bare) or temperature_unit(bare))


def read_heading(heading: str) -> Column | None:
    text = re.sub(r"^abs\((\w+)\)|^abs_", r"\1", plain(heading[:80]).replace("|", ""))
    splits = [match.groups() for pattern in (_BRACKETED, _SUFFIXED) if (match := pattern.fullmatch(text))]
    for name, unit in [(text, ""), *splits, *([(text[:-1], text[-1])] if text in ("tempc", "tempk") else [])]:
        # "T_C" is a temperature in Celsius, though "I_C" and "V_C" are the collector's.
        quantity = _NAMES.get(re.sub(r"[\s_()-]", "", name))
        if quantity and (not unit or is_unit(unit) or text[-1] in ")]"):
            return Column(quantity, unit, heading.strip())
    return None
