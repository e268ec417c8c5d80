"""A subcircuit's parameters, and the checks that make a wrong X line a loud error."""

import math
import re
from functools import partial
from itertools import islice

from modelgen.compiler.backends.header import wrap
from modelgen.compiler.backends.ngspice.printer import INNER_PREFIX, NOT_GIVEN, SpicePrinter, literal
from modelgen.compiler.backends.target import ExportedInterface
from modelgen.compiler.program import Program
from modelgen.core.arithmetic import FUNCTIONS, Dialect, parse_arithmetic
from modelgen.core.errors import InputError
from modelgen.core.ir.expr import Expr, build, const, parameter
from modelgen.core.ir.operation import OPERATIONS
from modelgen.core.ir.parameter import Parameter
from modelgen.formats.spice.assignments import read_number

_NAMES_PER_CHECK = 10
_UNSET = "99999"
# What an X line may inherit from a built-in device's line, and the name of the source that refuses it.
_UNSERVED = {
    "temp": "temp_is_not_supported_so_give_dtemp_which_adds_to_the_ambient",
    "ic": "ic_is_not_supported_so_give_the_voltages_of_the_pins_with_dot_ic",
    **dict.fromkeys(("icvbe", "icvce"), "icvbe_and_icvce_are_not_supported_so_give_the_voltages_with_dot_ic"),
    **dict.fromkeys(("areab", "areac"), "areab_and_areac_are_not_supported_so_scale_the_parameters_of_the_junction"),
}
# ic=0.65,8 derails ngspice's parser, which then lists the names that it could not read. This one says why.
_IC_HINT = "if_an_x_line_has_ic_move_its_voltages_to_dot_ic"
_LIMITS = [
    "Limits:  .disto sees no distortion here, .options cshunt also loads the inner nodes, and there is no OFF and no",
    "         @q1[ic]. temp= and ic= on an X line are refused. The manual has the whole table.",
]
# From ngspice 46, `var` is a function in expressions, and a parameter of that name silently reads as 0.
_UNREADABLE = "var"
# In a .subckt line, the parameters after this mark are declared only so that setting one is an error.
LEFT_OUT_MARK = "*@not-exported"


class Interface:
    """The text that declares and checks a program's parameters. `unset` is one that is passed on only if set."""

    def __init__(self, program: Program, unset: str = "") -> None:
        self._card, self._unset = program.card, unset
        self._settable = {p.name: p for p in program.equations.parameters}
        self.renamed: dict[str, str] = {}
        self.definitions: list[str] = []
        self.notes: list[str] = []
        self._stand_in = ""
        if hidden := self._card.parameters.get(_UNREADABLE):
            self._stand_in = hidden.aliases[0] if hidden.aliases else f"{_UNREADABLE}_"
            self.renamed[_UNREADABLE] = f"{_UNREADABLE}_read"
            readable = f"({_UNREADABLE} + 0) + (1 - (vec + 0)) * {self._stand_in}"
            self.definitions = [".param vec=1", f".param {self.renamed[_UNREADABLE]}={{{readable}}}"]
            self.notes = [f"ngspice 46 cannot read a parameter named var on an X line: set it as {self._stand_in}."]
        self._printer = SpicePrinter(self.renamed)
        self._left_out = {
            word: self._card_value(p) if word == p.name and self._card.definitions[word] is not None else _UNSET
            for p in self._card.parameters.values()
            for word in (p.name, *p.aliases)
            if word not in self._settable and word != self._stand_in
        }

        self._unserved = {name: _UNSET for name in _UNSERVED if name not in self._card.spellings}
        self.definitions += [f".param {_IC_HINT}={{ic}}"] if "ic" in self._unserved else []
        self.notes += _LIMITS

    @property
    def names(self) -> list[str]:
        return [*self._settable, *self._left_out, *self._unserved, *self.renamed.values(), self._stand_in]

    def _card_value(self, p: Parameter) -> str:
        return NOT_GIVEN if self._card.definitions[p.name] is None else literal(self._card.values[p.name])

    def _formal(self, name: str, default: str) -> str:
        return f"{self._stand_in}={default} {name}={{{self._stand_in}}}" if name == _UNREADABLE else f"{name}={default}"

    def declarations(self) -> list[str]:
        """The lines that continue the .subckt line."""

        def default(p: Parameter) -> str:
            if p.name == self._unset:
                return NOT_GIVEN
            if p.default is None or p.default.op == "const":
                return self._card_value(p)
            return f"{{{self._printer.use(p.default).replace(' ', '')}}}"

        settable = (self._formal(name, default(p)) for name, p in self._settable.items())
        refused = (self._formal(name, value) for name, value in (self._left_out | self._unserved).items())
        return [
            *wrap("+ " + " ".join(settable), "+ "),
            f"{LEFT_OUT_MARK}: setting one of these is an error. Export with --keep NAME to make it settable.",
            *wrap("+ " + " ".join(refused), "+ "),
        ]

    def checks(self) -> list[str]:
        """One chain of conditions. Under each stands a source that fails, named after the fault."""
        changed = {name: self._differs(name, value) for name, value in self._left_out.items()}
        outside = {name: test for name, p in self._settable.items() if (test := self._outside(p))}
        faults: dict[str, str] = {}
        for name in self._unserved:
            test = f"{_IC_HINT if name == 'ic' else name}!={_UNSET}"
            faults[_UNSERVED[name]] = " || ".join(filter(None, (faults.get(_UNSERVED[name]), test)))
        for fault, tests in (("out_of_range", outside), ("not_exported", changed)):
            pending = iter(tests)
            while names := list(islice(pending, _NAMES_PER_CHECK)):
                faults[f"{fault}_{'_or_'.join(names)}"] = " || ".join(tests[name] for name in names)
        lines = []
        for number, (fault, test) in enumerate(faults.items()):
            lines += wrap(f"{'.elseif' if number else '.if'} ({test})", "+ ")
            lines.append(f"B_{fault} {INNER_PREFIX}wrong 0 V=sqrt(-1)")
        return [*lines, ".endif"]

    def count_changes(self, names: list[str]) -> dict[str, list[str]]:
        """Parameters that count how many of these an X line has changed, each with its .param line."""
        tests = [f"({self._differs(name, self._card_value(self._card.parameters[name]))})" for name in names]
        groups = (tests[first : first + _NAMES_PER_CHECK] for first in range(0, len(tests), _NAMES_PER_CHECK))
        sums = {f"{INNER_PREFIX}changed{n}": " + ".join(group) for n, group in enumerate(groups, 1)}
        return {name: wrap(f".param {name}={{{text}}}", "+ ") for name, text in sums.items()}

    def _differs(self, name: str, value: str) -> str:
        """A fraction may be typed so that its last digit differs."""
        name = self.renamed.get(name, name)
        if value.isdigit():
            return f"{name}!={value}"
        return f"abs({name}/{f'({value})' if value[0] == '-' else value}-1)>1e-12"

    def _outside(self, p: Parameter) -> str:
        name, allowed = self.renamed.get(p.name, p.name), p.range
        if p.default is None:
            return ""
        if p.choices:
            return "(" + " && ".join(f"{name}!=({choice})" for choice in p.choices) + ")"
        ends = ((allowed.low, "<=" if allowed.low_open else "<"), (allowed.high, ">=" if allowed.high_open else ">"))
        tests = [f"{name}{sign}{self._printer.use(const(end))}" for end, sign in ends if math.isfinite(end)]
        return " || ".join(tests)


def read_interface(text: str, name: str) -> ExportedInterface | None:
    """The pins and parameters of the subcircuit `name` in an exported file."""
    declaration = re.search(rf"^\.subckt\s+{re.escape(name)}(?!\S)(.*(?:\n[+*].*)*)", text, re.MULTILINE | re.I)
    if not declaration:
        return None
    offered, _, left_out = declaration[1].partition(LEFT_OUT_MARK)
    pins, settable = _formals(offered)
    defaults = settable | _formals("\n*" + left_out)[1]
    return ExportedInterface(pins, set(settable), defaults, _parse_default, (float(NOT_GIVEN), float(_UNSET)))


def _formals(lines: str) -> tuple[list[str], dict[str, str]]:
    line = re.sub(r"\n(\+|\*.*)|(;|\s\$\s).*|(?i:\bparams:)", " ", lines)
    pins, *parts = re.split(r"(?<!\S)(\w+)\s*=(?!=)", line)
    return pins.split(), {name: text.strip() for name, text in zip(parts[::2], parts[1::2], strict=True)}


def _parse_default(text: str) -> Expr:
    def number(word: str) -> float:
        if found := read_number(word):
            return found.value
        raise InputError(f"{word} is no number")

    printed = {op.function or name: (range(1, 4), partial(build, name)) for name, op in OPERATIONS.items()}
    return parse_arithmetic(text, Dialect(number, parameter, printed | FUNCTIONS))
