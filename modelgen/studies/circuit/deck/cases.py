"""The runs that a deck asks for: one for each step, temperature and analysis."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from modelgen.core.errors import InputError, clipped
from modelgen.formats.spice.assignments import read_number
from modelgen.studies.circuit.deck.deck_lines import DeckLine
from modelgen.studies.circuit.deck.ltspice import transient_words
from modelgen.studies.circuit.deck.staging import ANALYSES, StagedDeck

MAX_CASES = 200
OPERATING_POINT = ".op"
_CHANGES = {"alter", "altermod", "option", "options"}
_BLOCKS = {"foreach", "while", "dowhile", "repeat", "if"}
_NOT_FOLLOWED = {"goto", "source", "circbyline", "mc_source", "stop", "resume", "step", "setcirc", "remcirc", "snload"}
_AFFECTS_RUN = ANALYSES | _CHANGES | {"run", "reset", "alterparam", "quit", "exit"}
_SETS_OPTION = re.compile(r"(?i)\b(temp|tnom|gmin|scale|reltol|abstol|vntol|trtol|method)\s*=\s*(\S+)")


@dataclass(frozen=True)
class DeckCase:
    """`lines` are added to the circuit, and `commands` are given before the `analysis`, which is a dot line."""

    analysis: str = OPERATING_POINT
    lines: tuple[str, ...] = ()
    commands: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()  # for people

    def __add__(self, later: "DeckCase") -> "DeckCase":
        joined = self.lines + later.lines, self.commands + later.commands, self.conditions + later.conditions
        return DeckCase(later.analysis, *joined)

    @property
    def kind(self) -> str:
        return self.analysis.split()[0][1:]

    @property
    def label(self) -> str:
        return ", ".join([self.kind, *self.conditions])


def cases_of(deck: StagedDeck, ambient: float | None) -> list[DeckCase]:
    """`ambient`, in °C, replaces every temperature of the deck."""
    steps = [steps_of(line) for line in deck.run_lines if line.keyword == ".step"]
    temps = [[word for word in line.words[1:] if word != "="] for line in deck.run_lines if line.keyword == ".temp"]
    if temps and temps[-1]:
        listed = [word.lstrip("=") for word in temps[-1]]
        steps.insert(
            0, [DeckCase(lines=(f".temp {t}",), conditions=(f"temp={t}",) * (len(listed) > 1)) for t in listed]
        )
    dot_cases = [case for line in deck.run_lines if line.keyword[1:] in ANALYSES for case in _analysis(line)]
    control = list(_outside_kicad(deck.control))
    runs = list(_control_cases(control, dot_cases))
    runs += [] if any(line.keyword == "run" for line in control) else dot_cases
    if (count := math.prod(map(len, steps)) * len(runs or [None])) > MAX_CASES:
        raise InputError(
            f"the deck has {count:,} cases, over the limit of {MAX_CASES}", "take fewer steps", str(deck.path)
        )
    found = [sum(chosen, DeckCase()) for chosen in product(*steps, runs or [DeckCase()])]
    return list(dict.fromkeys(found if ambient is None else (_at_ambient(case, ambient) for case in found)))


def _at_ambient(case: DeckCase, celsius: float) -> DeckCase:
    def without(texts: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(text for text in texts if not re.fullmatch(r"(?i)\.temp .*|(options? )?temp\s*=\s*\S+", text))

    setting = f"{celsius:.10g}"
    lines, commands = (*without(case.lines), f".temp {setting}"), (*without(case.commands), f"option temp={setting}")
    return DeckCase(case.analysis, lines, commands, without(case.conditions))


def _at_temperature(celsius: float) -> DeckCase:
    text = f"{celsius:.10g}"
    return DeckCase(lines=(f".temp {text}",), commands=(f"option temp={text}",), conditions=(f"temp={text}",))


def _analysis(line: DeckLine) -> list[DeckCase]:
    """A small signal makes no heat, so its case is the operating point. A sweep of the ambient is taken at its ends."""
    kind, words = line.keyword.lstrip("."), line.words[1:]
    if kind == "tran":
        return [DeckCase(" ".join([".tran", *transient_words(words)]))]
    if kind == "pss":
        raise InputError("a periodic steady-state analysis is not followed", "use .tran", line.place)
    if kind != "dc":
        return [DeckCase()]
    if "temp" not in (lowered := [word.lower() for word in words]):
        return [DeckCase(" ".join([".dc", *words]))]
    at = lowered.index("temp")
    others = words[:at] + words[at + 4 :]
    rest = DeckCase(" ".join([".dc", *others]) if others else OPERATING_POINT)
    return [_at_temperature(celsius) + rest for celsius in _numbers(words[at + 1 : at + 3], line)]


def _numbers(words: list[str], line: DeckLine) -> list[float]:
    numbers = [read_number(word) for word in words]
    if not words or None in numbers:
        raise InputError(f"cannot read the values of {clipped(line.code)!r}", "write them as plain numbers", line.place)
    return [number.value for number in numbers if number]


def steps_of(line: DeckLine) -> list[DeckCase]:
    found = re.fullmatch(
        r"\.step\s+(?:(lin|oct|dec)\s+)?(param\s+|\w+\s+(?=\S+\(\w+\)))?([^\s=]+)[\s=]+(?:(list|lin|oct|dec)\s+)?(.+)",
        line.code.lower(),
    )
    if not found or re.search(r"[`$<>!]", line.code):
        raise InputError("cannot read this .step", "write it as .step param NAME list 1 2 3", line.place)
    first_scale, owner, name, second_scale, rest = found.groups()
    values = _stepped_values(first_scale or second_scale, _numbers(rest.replace(",", " ").split(), line), line)
    if name == "temp":
        return [_at_temperature(value) for value in values]

    def case(value: str) -> DeckCase:
        said = DeckCase(conditions=(f"{name}={value}",))
        if owner and owner.strip() == "param":
            return replace(said, lines=(f".param {name}={value}",))
        change = f"altermod @{name.replace('(', '[').replace(')', ']')}" if owner else f"alter {name}"
        return replace(said, commands=(f"{change} = {value}",))

    return [case(f"{value:.10g}") for value in values]


def _stepped_values(scale: str | None, numbers: list[float], line: DeckLine) -> list[float]:
    if scale == "list":
        return numbers
    logarithmic = scale in ("oct", "dec")
    if len(numbers) != 3 or not numbers[2] or (logarithmic and min(numbers) <= 0):
        raise InputError("this .step needs a start, a stop and a step that is not 0", "or write list", line.place)
    start, stop = np.log(numbers[:2]) if logarithmic else numbers[:2]
    step = math.log(2 if scale == "oct" else 10) / numbers[2] if logarithmic else abs(numbers[2])
    if (count := math.ceil(abs(stop - start) / step - 1e-9)) >= MAX_CASES:
        raise InputError(f"this .step has over {MAX_CASES} values", "take fewer steps", line.place)
    values = np.r_[start + math.copysign(step, stop - start) * np.arange(count), stop]
    return list((np.exp(values) if logarithmic else values).tolist())


def _value_of(line: DeckLine) -> str:
    """What an `alter` or `altermod` assigns."""
    if line.keyword not in ("alter", "altermod"):
        return ""
    return line.code.partition("=")[2] or line.code.split()[-1]


def _outside_kicad(control: list[DeckLine]) -> Iterator[DeckLine]:
    """KiCad's decks ask `if $?sharedmode`, which is false in a plain ngspice: only its `else` is left."""
    branches: list[str] = []  # for each open block
    for line in control:
        if re.fullmatch(r"(?i)if\s+\$\?sharedmode", line.code):
            branches.append("dropped")
        elif line.keyword == "else" and branches[-1:] == ["dropped"]:
            branches[-1] = "taken"
        else:
            branches += ["other"] * (line.keyword in _BLOCKS)
            closes_own = line.keyword == "end" and branches and branches.pop() != "other"
            if not closes_own and "dropped" not in branches:
                yield line


def _control_cases(control: list[DeckLine], dot_cases: list[DeckCase]) -> Iterator[DeckCase]:
    """Commands that only compute or show results are passed over, and so is `shell`."""
    state, waiting, blocks = DeckCase(), DeckCase(), list[DeckLine]()
    variables: set[str] = set()
    for line in control:
        word = line.keyword
        if word in ("let", "compose") or (word == "meas" and line.words[2:]):
            variables.update(re.findall(r"\w+", line.code.lower())[1 + (word == "meas") :][:1])
        # With its `let` passed over, a name such as c or e would be taken for ngspice's constant.
        computed = variables.intersection(re.findall(r"(?<![\w.])[a-z_]\w*", _value_of(line).lower()))
        options = [f"{name}={value}" for name, value in _SETS_OPTION.findall(line.code)] if word == "set" else []
        if word in _NOT_FOLLOWED or (blocks and (word in _AFFECTS_RUN or options)):
            stopper = blocks[0] if blocks else line
            hint = "write each run out with its own alter commands, or use .step"
            raise InputError(f"`{stopper.keyword}` in a .control block is not followed", hint, stopper.place)
        if (word in _AFFECTS_RUN or options) and (computed or re.search(r"[`$<>!]", line.code)):
            raise InputError("a command that uses a variable is not followed", "write the number itself", line.place)
        if word in _BLOCKS:
            blocks.append(line)
        elif word == "end":
            del blocks[-1:]
        elif word in ("quit", "exit"):
            return
        elif word in _CHANGES or options:
            command = f"option {' '.join(options)}" if options else line.code
            state += DeckCase(commands=(command,), conditions=(command.split(None, 1)[-1],))
        elif word == "alterparam":
            if not re.fullmatch(r"\w+\s*=\s*\S+", assignment := line.code[len(word) :].strip()):
                raise InputError("only a top-level alterparam NAME=VALUE is followed", "use .step", line.place)
            waiting += DeckCase(lines=(f".param {assignment}",), conditions=(assignment,))
        elif word == "reset":  # reads the circuit again, which keeps only its options
            kept = tuple(each for each in state.commands if each.lower().startswith("option"))
            state = DeckCase(commands=kept, conditions=tuple(each.split(None, 1)[-1] for each in kept)) + waiting
        elif word in ANALYSES or word == "run":
            yield from (state + each for each in (dot_cases if word == "run" else _analysis(line)))
