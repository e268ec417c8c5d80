"""The option line, keywords and numbers of a one-port's or two-port's Touchstone file, in versions 1.0 to 2.1."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from modelgen.core.errors import InputError, clipped
from modelgen.core.units import NUMBER

SUFFIX = re.compile(r"\.(?:[syzhg](\d+)p|ts)", re.IGNORECASE)
USUAL_REFERENCE = 50.0
_Line = tuple[str, str]  # its place and its text
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_OPTIONS = {"unit": tuple(_HERTZ), "kind": ("s", "y", "z", "h", "g"), "form": ("ma", "db", "ri")}
_OPTION_HINT = "write it as in # GHz S MA R 50"
_NOISE_WIDTH = 5
_MARKERS = ("network data", "noise data", "begin information", "end information", "end")
# The values that each keyword may have.
_KEYWORDS = {
    "version": r"[12]\.[01]",
    "number of ports": r"\d{1,9}",
    "two port data order": "12_21|21_12",
    "number of frequencies": r"\d{1,9}",
    "number of noise frequencies": r"\d{1,9}",
    "reference": ".*",
    "matrix format": "full|lower|upper",
    "mixed mode order": ".*",
}


@dataclass(frozen=True)
class TouchstoneData:
    """`matrices` are of the `kind` s, y, z, h or g, as written. `references` has one resistance for each port."""

    frequencies: np.ndarray
    matrices: np.ndarray
    kind: str
    references: list[float]
    is_normalised: bool
    has_noise: bool


@dataclass
class _Sections:
    options: _Line | None = None
    keywords: dict[str, _Line] = field(default_factory=dict)
    network: list[_Line] = field(default_factory=list)
    noise: list[_Line] = field(default_factory=list)

    def value(self, keyword: str, default: str = "") -> str:
        return self.keywords.get(keyword, ("", default))[1]


def parse_touchstone(path: str, lines: list[str]) -> TouchstoneData:
    """`lines` are without their comments."""
    sections = _sections(path, lines)
    ports = _ports(path, sections)
    if not sections.options:
        raise InputError("this Touchstone file has no option line", "add one, such as # GHz S MA R 50", path)
    options, references = _options(*sections.options)
    is_version_1 = sections.value("version", "1.0") < "2"
    if is_version_1 and (others := [line for name, line in sections.keywords.items() if name != "version"]):
        raise InputError("this keyword belongs to Touchstone 2", "start the file with [Version] 2.0", others[0][0])
    place = sections.options[0]
    if options["kind"] in "hg" and ports != 2:
        raise InputError("H- and G-parameters are a two-port's", "save S-parameters", place)
    if "reference" in sections.keywords:
        place, text = sections.keywords["reference"]
        references = _numbers(place, text)
    elif len(references) < 2:
        references = (references or [USUAL_REFERENCE]) * ports
    if len(references) != ports or not all(0 < each < np.inf for each in references):
        raise InputError(f"these are not the references of a {ports}-port", "give each port one above 0 ohms", place)

    order = _entry_order(path, sections, ports, is_version_1)
    rows, has_noise = _records(sections.network, 1 + 2 * (max(order) + 1), is_version_1)
    if not len(rows):
        raise InputError("found no measurements in this Touchstone file", "is it cut short?", path)
    if int(stated := sections.value("number of frequencies", str(len(rows)))) != len(rows):
        cause = f"the file states {stated} frequencies, and has {len(rows)}"
        raise InputError(cause, "is it cut short?", sections.keywords["number of frequencies"][0])
    first, second = rows[:, 1::2], rows[:, 2::2]
    if options["form"] == "ri":
        entries = first + 1j * second
    elif options["form"] == "ma" and (first < 0).any():
        hint = "if the numbers are in dB, or real and imaginary parts, write DB or RI on this line"
        raise InputError("the data are given as magnitudes, but some are negative", hint, sections.options[0])
    else:
        entries = (first if options["form"] == "ma" else 10 ** (first / 20)) * np.exp(1j * np.radians(second))
    hertz, matrices = rows[:, 0] * _HERTZ[options["unit"]], entries[:, order].reshape(-1, ports, ports)
    return TouchstoneData(hertz, matrices, options["kind"], references, is_version_1, has_noise or bool(sections.noise))


def _sections(path: str, lines: list[str]) -> _Sections:
    found, section = _Sections(), ""
    for number, line in enumerate(lines, 1):
        place, text = f"{path}:{number}", line.strip().lower()
        bracketed = re.fullmatch(r"\[([^\]]*)\]\s*(.*)", text)
        keyword = " ".join(re.findall(r"[^\s_-]+", bracketed[1])) if bracketed else ""
        if not text or (section == "begin information" and keyword != "end information"):
            continue
        if section == "end":
            raise InputError("this line comes after [End]", "keep one sweep in each Touchstone file", place)
        if bracketed:
            section = keyword
            if keyword in _KEYWORDS and keyword not in found.keywords:
                if not re.fullmatch(_KEYWORDS[keyword], bracketed[2]):
                    raise InputError(f"cannot read {clipped(line.strip(), 60)!r}", "correct its value", place)
                found.keywords[keyword] = place, bracketed[2]
            elif bracketed[2] or keyword not in _MARKERS:
                cause = f"{clipped(line.strip(), 60)!r} is repeated, or is no keyword that is read"
                raise InputError(cause, "save the full matrix of one sweep", place)
        elif text.startswith("#"):
            # The standard ignores all but the first, but one among the data shows that two files were joined.
            if found.options and found.network and found.options[1].split() != text[1:].split():
                raise InputError("this option line differs from the first", "keep one sweep in each file", place)
            found.options = found.options or (place, text[1:])
        elif section == "reference" and len(found.value(section).split()) < int(found.value("number of ports", "2")):
            found.keywords[section] = found.keywords[section][0], f"{found.value(section)} {text}"
        else:
            (found.noise if section == "noise data" else found.network).append((place, text))
    return found


def _ports(path: str, sections: _Sections) -> int:
    suffix = SUFFIX.fullmatch(Path(path).suffix)
    count = sections.value("number of ports") or (suffix and suffix[1])
    if not count:
        raise InputError("the number of ports is not stated", "add [Number of Ports], or name it .s1p or .s2p", path)
    if int(count) not in (1, 2):
        raise InputError("only one-ports and two-ports are read", "save the device's ports as .s1p or .s2p", path)
    if sections.value("mixed mode order").split() not in ([], ["s1", "s2"][: int(count)]):
        hint = "save single-ended parameters, in the order of the ports"
        raise InputError("mixed-mode parameters are not read", hint, sections.keywords["mixed mode order"][0])
    return int(count)


def _options(place: str, text: str) -> tuple[dict[str, str], list[float]]:
    """They come in any order, and each has a default. R has one resistance, or one for each port."""
    given, references = dict[str, str](), list[float]()
    if resistances := re.search(rf"(?<!\S)r(?![a-z])((?:\s*{NUMBER}(?!\S))*)", text := text.replace(",", ".")):
        references = _numbers(place, resistances[1])
        text = f"{text[: resistances.start()]} {text[resistances.end() :]}"
    for word in text.split():
        option = next((name for name, words in _OPTIONS.items() if word in words), None)
        if not option:
            raise InputError(f"cannot read {clipped(word, 40)!r} on the option line", _OPTION_HINT, place)
        if given.setdefault(option, word) != word:
            raise InputError(f"the option line has both {given[option]} and {word}", _OPTION_HINT, place)
    return {"unit": "ghz", "kind": "s", "form": "ma"} | given, references


def _entry_order(path: str, sections: _Sections, ports: int, is_version_1: bool) -> list[int]:
    """Where each entry of the matrix, row by row, stands among a frequency's."""
    if ports == 1:
        return [0]
    if sections.value("matrix format", "full") != "full":
        return [0, 1, 1, 2]
    order = "21_12" if is_version_1 else sections.value("two port data order")
    if not order:
        hint = "add [Two-Port Data Order] 21_12 if S21 comes before S12, or else 12_21"
        raise InputError("the order of this two-port's entries is not stated", hint, path)
    return [0, 2, 1, 3] if order == "21_12" else [0, 1, 2, 3]


def _numbers(place: str, text: str) -> list[float]:
    numbers = []
    for word in text.split():
        try:
            numbers.append(float(word))
        except ValueError:
            hint = "separate the numbers by blanks, with decimal points, and start a comment with !"
            raise InputError(f"{clipped(word, 40)!r} is not a number", hint, place) from None
    return numbers


def _records(lines: list[_Line], width: int, is_version_1: bool) -> tuple[np.ndarray, bool]:
    """A row of `width` numbers for each frequency, and whether version 1's noise data follow them."""
    rows, places, has_noise = list[list[float]](), list[str](), False
    has_points = any("." in text for _, text in lines)

    def miscounted(count: int, place: str) -> InputError:
        cause = f"this frequency has {count} numbers, and needs {_NOISE_WIDTH if has_noise else width}"
        return InputError(cause, "is the file cut short, or saved with another number of ports?", place)

    for place, text in lines:
        numbers = _numbers(place, text if has_points else text.replace(",", "."))
        if rows and len(rows[-1]) < width:
            # Version 1 keeps each pair on one line, so an odd count starts another frequency.
            if len(rows[-1]) + len(numbers) > width or (is_version_1 and len(numbers) % 2):
                raise miscounted(len(rows[-1]), places[-1])
            rows[-1] += numbers
        elif has_noise or (
            is_version_1 and rows and len(numbers) == _NOISE_WIDTH < width and numbers[0] <= rows[-1][0]
        ):
            has_noise = True
            if len(numbers) != _NOISE_WIDTH:
                raise miscounted(len(numbers), place)
        elif len(numbers) > width:
            raise miscounted(len(numbers), place)
        else:
            rows.append(numbers)
            places.append(place)
    if rows and len(rows[-1]) < width:
        raise miscounted(len(rows[-1]), places[-1])
    table = np.array(rows).reshape(-1, width)
    steps = np.diff(table[:, 0])
    if (steps < 0).any() and (steps > 0).any():
        place = places[(steps < 0).argmax() + 1]
        raise InputError("the frequencies do not rise all the way", "keep one sweep in each Touchstone file", place)
    return table, has_noise
