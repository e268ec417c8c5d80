"""Reads a qaSpec file and its files of parameters. docs/guide/qa.md describes them."""

import copy
import math
import re
from collections.abc import Collection
from pathlib import Path

from modelgen.core.constants import ZERO_CELSIUS
from modelgen.core.errors import InputError, clipped, suggest
from modelgen.core.files import PathLike, read_text
from modelgen.formats.qa.spec_lines import SpecLine, plain_number, spec_lines
from modelgen.formats.qa.suite import ANALYSES, FrequencySweep, QaOutput, QaSuite, QaTest

MOST_BIASES = 100_000  # in one test
_SYNONYMS = {
    "testname": "test",
    "terminals": "pins",
    "symmetricterminals": "symmetricpins",
    "typeselectionarguments": "ntypeselectionarguments",
    "modelselectionarguments": "ntypeselectionarguments",
    "output": "outputs",
    "sweepbias": "biassweep",
    "listbias": "biaslist",
    "frequency": "freq",
    "temperatures": "temperature",
} | {f"float{ing}{what}": "float" for ing in ("", "ing") for what in ("", "pin", "pins", "node", "nodes")}
_SELECTIONS = ("ntypeselectionarguments", "ptypeselectionarguments")
# These spell another simulator's netlist, or serve the variants `scale` and `shrink`.
_NOT_NEEDED = ("keyletter", "verilogafile", "linearscale", "areascale")
_SHARED = ("pins", "temperature", "float", "symmetricpins")
_OF_SUITE = (*_SHARED, *_SELECTIONS, *_NOT_NEEDED, "checkpolarity", "scaleparameters", "test")
_OF_TEST = (*_SHARED, "biases", "biassweep", "biaslist", "freq", "outputs", "modelparameters", "instanceparameters")


def read_suite(path: PathLike, defined: Collection[str] = ()) -> QaSuite:
    """`defined` are the names for which an `ifdef holds."""
    lines, files = spec_lines(Path(path), defined)
    suite, setup = QaSuite(Path(path), files), QaTest("", str(path))
    bodies: dict[str, list[SpecLine]] = {}
    body: list[SpecLine] = []
    for line in lines:
        keyword = _keyword(line)
        if keyword in _SELECTIONS:
            suite.selections.setdefault(line.unmet, {})[keyword[0]] = line.words
        elif line.unmet:
            suite.switched_off |= {clipped(line.rest, 80): line.unmet} if keyword == "test" else {}
        elif keyword == "test":
            if not re.fullmatch(r"\w[\w.,=+-]{0,199}", line.rest) or line.rest in bodies:
                cause = f"{clipped(line.rest)!r} cannot name a test"
                raise InputError(cause, "give each a name of its own, of letters, digits and _", line.place)
            body = bodies[line.rest] = [line]
        elif body:
            body.append(line)
        else:
            _read_setup(suite, setup, line)
    if not bodies:
        raise InputError(
            "the suite has no test", "name a qaSpec file, in which each starts with `test NAME`", str(path)
        )
    suite.tests = [_test(suite, setup, own) for own in bodies.values()]
    suite.switched_off = {name: unmet for name, unmet in suite.switched_off.items() if name not in bodies}
    return suite


def _keyword(line: SpecLine) -> str:
    return _SYNONYMS.get(line.keyword, line.keyword)


def _misread(line: SpecLine, form: str) -> InputError:
    return InputError(f"cannot read {clipped(line.text)}", f"write it as {line.text.split()[0]} {form}", line.place)


def _unknown(line: SpecLine, known: Collection[str], where: str) -> InputError:
    hint = suggest(line.keyword, known, f"the keywords here are {', '.join(known)}")
    return InputError(f"{clipped(line.text.split()[0])} is no keyword {where}", hint, line.place)


def _read_setup(suite: QaSuite, setup: QaTest, line: SpecLine) -> None:
    keyword, words = _keyword(line), [word.lower() for word in line.words]
    if keyword == "pins":
        setup.pins += words
    elif keyword in _SHARED:
        _read_shared(setup, line)
    elif keyword == "checkpolarity":
        if len(words) != 1 or words[0][0] not in "yn01":
            raise _misread(line, "yes, or no")
        suite.checks_polarity = words[0][0] in "y1"
    elif keyword == "scaleparameters":
        if set(words) - {"m", "scale", "shrink"}:
            raise _misread(line, "m scale shrink, or some of them")
        suite.scalings = list(dict.fromkeys([*suite.scalings, *words]))
    elif keyword not in _NOT_NEEDED:
        raise _unknown(line, _OF_SUITE, "before the first test")


def _read_shared(test: QaTest, line: SpecLine) -> None:
    keyword, words = _keyword(line), [word.lower() for word in line.words]
    if keyword == "pins":
        test.pins = words
    elif keyword == "float":
        test.floating |= set(words)
    elif keyword == "temperature":
        test.celsius += [plain_number(word, line.place) for word in words]
        if min(test.celsius, default=-math.inf) <= -ZERO_CELSIUS:
            raise _misread(line, "27 -50 150, in °C")
    elif len(set(words)) == len(words) == 2:
        test.symmetric = tuple(words)
    elif test.name and len(words) < 2:
        test.symmetric = ()
    else:
        raise _misread(line, "d s")


def _test(suite: QaSuite, setup: QaTest, lines: list[SpecLine]) -> QaTest:
    test = copy.deepcopy(setup)
    test.name, test.place, test.celsius = lines[0].rest, lines[0].place, []
    for line in lines[1:]:
        keyword = _keyword(line)
        if keyword in _SHARED:
            _read_shared(test, line)
        elif keyword in ("biases", "biassweep", "biaslist"):
            _read_biases(test, line)
        elif keyword == "freq":
            test.frequencies = _frequencies(line)
        elif keyword == "outputs":
            test.outputs += _outputs(line)
        elif keyword == "instanceparameters":
            test.instance_values |= _values(line.rest, line.place)
        elif keyword == "modelparameters":
            for word in _bare(line.rest).split():
                test.model_values |= _values(word, line.place) if "=" in word else _from_file(suite, word, line)
        elif keyword == "verilogafile":
            test.source = line.rest
        else:
            raise _unknown(line, _OF_TEST, "in a test")
    test.celsius = test.celsius or setup.celsius or [27.0]
    if fault := _fault(test):
        raise InputError(f"the test {test.name} {fault[0]}", fault[1], test.place)
    return test


def _fault(test: QaTest) -> tuple[str, str] | None:
    driven = {*test.biases, test.swept, test.listed} - {""}
    probed = {pin for output in test.outputs if output.letter != "OP" for pin in output.pins}
    named = {*driven, *probed, *test.floating, *test.symmetric, *test.relative_to.values()}
    if len(set(test.pins)) != len(test.pins) or len(test.pins) < 2:
        return "needs two or more different pins", "list them on a `pins` line, in the module's order"
    if strangers := named - set(test.pins):
        return f"names {clipped(min(strangers))}, which is no pin", f"the pins are {' '.join(test.pins)}"
    if odd := [pin for pin in test.pins if (pin in driven) == (pin in test.floating)]:
        return f"must either bias {odd[0]} or let it float", "name it under one of `biases` and `float`"
    if test.swept and test.swept == test.listed:
        return f"both sweeps and lists {test.swept}", "keep one"
    if test.floating & set(test.symmetric):
        return "lets a symmetric pin float", "add `symmetricPins no` to the test"
    if set(test.relative_to.values()) & {*test.floating, *test.relative_to}:
        return "gives a bias against a pin that has none against ground", "write it as V(pin)=VALUE"
    if len({ANALYSES[output.letter] for output in test.outputs}) != 1:
        return "needs outputs of one kind: DC, AC or noise", "give each kind a test of its own"
    if test.analysis == "dc" and not test.swept:
        return "has no sweep", "add a `biasSweep` line"
    if math.prod(test.shape) > MOST_BIASES:
        return f"has more than {MOST_BIASES:,} biases", "split it"
    return None


def _tight(text: str) -> str:
    return re.sub(r" ?([(,=]) ?| (?=\))", r"\1", text).lower()


def _read_biases(test: QaTest, line: SpecLine) -> None:
    keyword, text = _keyword(line), _tight(line.rest)
    if keyword == "biases":
        form = re.compile(r"v\((\w+)(?:,(\w+))?\)=([^ ,]+)")
        if form.sub("", text).strip(" ,"):
            raise _misread(line, "V(s)=0 V(b)=-0.1")
        for pin, other, value in form.findall(text):
            test.biases[pin] = plain_number(value, line.place)
            test.relative_to |= {pin: other} if other else {}
        return
    match = re.fullmatch(r"v\((\w+)\)=(.+)", text)
    values = [plain_number(word, line.place) for word in match[2].replace(",", " ").split()] if match else []
    if keyword == "biaslist":
        if not (match and values) or test.listed:
            raise _misread(line, "V(pin)=0.5,1.0, once in a test")
        test.listed, test.bias_list = match[1], values
        return
    if not match or len(values) != 3 or values[0] == values[1] or not values[2] or test.swept:
        raise _misread(line, "V(pin)=START,STOP,STEP, once in a test")
    start, stop, step = values
    count = int(min(abs((stop - start) / step), MOST_BIASES) + 0.1) + 1
    test.swept, test.sweep = match[1], [start + n * math.copysign(step, stop - start) for n in range(count)]


def _frequencies(line: SpecLine) -> FrequencySweep:
    if match := re.fullmatch(r"(lin|oct|dec) (\d{1,4}) (\S+) (\S+)", " ".join(line.words).lower()):
        found = FrequencySweep(match[1], int(match[2]), *(plain_number(match[n], line.place) for n in (3, 4)))
        if 1e-9 <= found.start <= found.stop <= 1e18 and (found.steps or found.start == found.stop):
            return found
    raise _misread(line, "dec 10 1e3 1e9, or with lin or oct")


def _outputs(line: SpecLine) -> list[QaOutput]:
    form, text = re.compile(r"(op|[ivn])\((\w+)\)|([gcqn])\((\w+,\w+)\)"), _tight(line.rest)
    if form.sub("", text).strip(" ,"):
        raise _misread(line, "I(d) V(dt), or G(d,g) C(g,g), or N(d)")
    return [QaOutput((a or c).upper(), tuple((b or d).split(","))) for a, b, c, d in form.findall(text)]


def _bare(text: str) -> str:
    """Its pairs as name=value, with no brackets round a value."""
    return re.sub(r"=\( ?([^ ()]*) ?\)", r"=\1", re.sub(" ?= ?", "=", " ".join(text.split())))


def _values(text: str, place: str) -> dict[str, float]:
    pairs = [word.partition("=") for word in _bare(text).split()]
    if odd := [name for name, equals, _ in pairs if not (name and equals)]:
        raise InputError(f"{clipped(odd[0])!r} gives no parameter a value", "write it as name=value", place)
    return {name: plain_number(value, place) for name, _, value in pairs}


def _from_file(suite: QaSuite, name: str, line: SpecLine) -> dict[str, float]:
    path, found = suite.path.parent / name, dict[str, float]()
    if not path.is_file():
        raise InputError(f"there is no file {clipped(name)}", "give its path from the suite's folder", line.place)
    suite.inputs.append(path)
    for number, text in enumerate(read_text(path).split("\n"), 1):
        if not text.lstrip().startswith("*"):
            found |= _values(text.partition("//")[0].strip().removeprefix("+"), f"{path}:{number}")
    return found
