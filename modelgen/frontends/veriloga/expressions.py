"""Evaluates Verilog-A expressions to graphs."""

from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Callable

from modelgen.core.errors import InputError, suggest
from modelgen.core.ir.algebra import add, apply, mul, substitute
from modelgen.core.ir.derivative import tangents
from modelgen.core.ir.expr import (
    AMBIENT,
    GMIN,
    GROUND,
    ONE,
    ZERO,
    Expr,
    Stage,
    build,
    const,
    given,
    leaf,
    parameter,
    walk,
)
from modelgen.core.ir.parameter import MULTIPLICITY
from modelgen.frontends.veriloga import syntax
from modelgen.frontends.veriloga.messages import Messages
from modelgen.frontends.veriloga.module_parameters import Parameters
from modelgen.frontends.veriloga.network import Deferred, Network
from modelgen.frontends.veriloga.values import FUNCTIONS, Value, binary, choice, mathematical, unary
from modelgen.frontends.veriloga.variables import Paths, Slot

MOST_STEPS = 300_000  # operations and statements, with every loop and function written out
MOST_TERMS = 100_000  # under one ddx
VOLTS_PER_KELVIN = 1.3806488e-23 / 1.602176565e-19  # of $vt, as OpenVAF has it
_HIGHEST_CRITICAL = 10.0  # V: that of a junction with no current would be infinite
_PLAIN_SIMULATOR = {"scale": 1.0, "shrink": 0.0, "sourceScaleFactor": 1.0, "tnom": 27.0, "gdev": 0.0}
_NO_HISTORY = "a compact model has no memory but ddt(); write it with an inner node and ddt()"
_UNSUPPORTED = {
    **dict.fromkeys(("idtmod", "transition", "slew", "last_crossing"), _NO_HISTORY),
    **{f"{kind}_{form}": _NO_HISTORY for kind in ("laplace", "zi") for form in ("nd", "np", "zd", "zp")},
    **dict.fromkeys(("$abstime", "$realtime", "$realfreq", "ac_stim"), "put the source in the circuit"),
    **dict.fromkeys(("noise_table", "noise_table_log"), "use white_noise() and flicker_noise()"),
}
Meaning = Value | str | Slot | dict[int, Slot] | dict[int, Value]


class UnsupportedError(InputError):
    """Legal Verilog-A that no Device can hold. It matters only to a card that reaches it."""


class Expressions(ABC):
    def __init__(self, module: syntax.Module, network: Network, parameters: Parameters) -> None:
        self.network, self.parameters = network, parameters
        self.paths, self.messages = Paths(), Messages(module.name)
        self.names = ChainMap[str, Meaning]()
        self.functions = {function.name: function for function in module.functions}
        self.reads: dict[tuple[Slot, Expr], dict[Expr, None]] = {}  # each value that is read, and for which parameters
        self.is_constant = False  # while the parameters' defaults are read
        self.steps = 0
        self._has_side_effects = any(way != "input" for each in module.functions for _, way in each.arguments)

    @abstractmethod
    def call_function(self, call: syntax.Call) -> Value: ...

    def count_step(self) -> None:
        self.steps += 1
        if self.steps > MOST_STEPS:
            cause = f"with its loops and functions written out, the module is over the limit of {MOST_STEPS:,} steps"
            raise InputError(cause, "look for a loop that never ends, or functions that call one another many times")

    def value(self, expression: syntax.Expression) -> Value:
        found = self.value_or_text(expression)
        if isinstance(found, str):
            raise InputError("a number is needed here, and not text", place=expression.place)
        return found

    def value_or_text(self, expression: syntax.Expression) -> Value | str:
        try:
            self.count_step()
            match expression:
                case syntax.NumberLiteral():
                    return Value(const(expression.value), expression.is_integer)
                case syntax.Text():
                    return expression.value
                case syntax.Identifier():
                    return self._read(expression)
                case syntax.Operator():
                    return self._operate(expression)
                case syntax.Call():
                    return self._call(expression)
            raise InputError("a port's branch needs an access function", "write it as I(<port>)")
        except InputError as error:
            error.place = error.place or expression.place
            raise

    def whole_number(self, expression: syntax.Expression, what: str) -> int:
        number = self.value(expression).stored_as("integer")
        if number.op != "const" or not abs(number.data) < 2**31:
            raise UnsupportedError(f"{what} is not a constant", "write it as a number or a macro", expression.place)
        return int(number.data)

    def look_up(self, name: syntax.Identifier) -> Value | str | Slot:
        if name.name not in self.names:
            raise InputError(f"{name.name} is not declared", suggest(name.name, self.names, "declare it"), name.place)
        meaning = self.names[name.name]
        if isinstance(meaning, dict) != (name.index is not None):
            raise InputError(f"{name.name} {'needs an' if name.index is None else 'takes no'} index", place=name.place)
        if not isinstance(meaning, dict):
            return meaning
        assert name.index is not None
        if (index := self.whole_number(name.index, f"the index of {name.name}")) not in meaning:
            raise UnsupportedError(f"{name.name} has no element {index}", "widen its bounds", name.place)
        return meaning[index]

    def _read(self, name: syntax.Identifier) -> Value | str:
        if not isinstance(meaning := self.look_up(name), Slot):
            return meaning
        if meaning.kind == "string":
            raise UnsupportedError(f"the variable {name.name} holds text", "use an integer")
        term = self.paths.read(meaning)
        self.reads.setdefault((meaning, term), {})[self.paths.parameter_test] = None
        return Value(term, meaning.kind != "real")

    def _operate(self, operator: syntax.Operator) -> Value:
        symbol, operands = operator.symbol, operator.operands
        if symbol == "{}":
            raise UnsupportedError("a list of values is not supported here", "use separate variables")
        if symbol == "?:":
            test = self.paths.open_part(self.value(operands[0]).truth)
            sides: list[Value] = []
            self.paths.fork(test, *(self._noting(sides, side) for side in operands[1:]))
            if len(sides) == 2:
                return choice(test, *sides)
            is_real = sides[0].is_integer and not self._is_integer(operands[1 if test is ZERO else 2])
            return Value(sides[0].number) if is_real else sides[0]
        if len(operands) == 1:
            return unary(symbol, self.value(operands[0]))
        # A long sum is a deep tree, so its left side is followed in a loop.
        chain = [operator]
        while isinstance(first := chain[-1].operands[0], syntax.Operator) and len(first.operands) == 2:
            if first.symbol == "{}":
                break
            chain.append(first)
        left = self.value_or_text(chain[-1].operands[0])
        for link in reversed(chain):
            if link.symbol in ("&&", "||") and self._has_side_effects and isinstance(left, Value):
                left = self._short_circuit(link.symbol, left, link.operands[1])
            else:
                left = self._combined(link.symbol, left, self.value_or_text(link.operands[1]))
        assert isinstance(left, Value)
        return left

    def _short_circuit(self, symbol: str, left: Value, right: syntax.Expression) -> Value:
        """A function on the right sets its outputs only if the left does not decide."""
        found: list[Value] = []
        sides = self._noting(found, right), lambda: None
        self.paths.fork(left.truth, *(sides if symbol == "&&" else sides[::-1]))
        return binary(symbol, left, found[0]) if found else Value(const(symbol == "||"), True)

    def _is_integer(self, expression: syntax.Expression) -> bool:
        """Without evaluating it: the side of ?: that is not taken still has a say in the result's type."""
        pending = [expression]
        while pending:
            self.count_step()
            match pending.pop():
                case syntax.NumberLiteral(is_integer=False) | syntax.Operator("**"):
                    return False
                case syntax.Identifier(name):
                    meaning = self.names.get(name)
                    one = next(iter(meaning.values())) if isinstance(meaning, dict) else meaning
                    if one.kind == "real" if isinstance(one, Slot) else isinstance(one, Value) and not one.is_integer:
                        return False
                case syntax.Operator(symbol, operands) if symbol in ("+", "-", "*", "/", "%", "?:"):
                    pending += operands[-2:]
                case syntax.Call(name, arguments):
                    if name in self.functions:
                        if self.functions[name].kind != "integer":
                            return False
                    elif name.removeprefix("$") in ("abs", "min", "max"):
                        pending += arguments
                    elif name not in ("$param_given", "$port_connected", "analysis"):
                        return False
        return True

    def _noting(self, found: list[Value], expression: syntax.Expression) -> Callable[[], None]:
        return lambda: found.append(self.value(expression))

    @staticmethod
    def _combined(symbol: str, left: Value | str, right: Value | str) -> Value:
        if isinstance(left, Value) and isinstance(right, Value):
            return binary(symbol, left, right)
        if symbol not in ("==", "!=") or isinstance(left, Value) or isinstance(right, Value):
            raise InputError(f"text cannot be an operand of {symbol} here")
        return Value(const((left == right) == (symbol == "==")), True)

    def _call(self, call: syntax.Call) -> Value:
        name, arguments = call.name, call.arguments
        if name in self.functions:
            return self.call_function(call)
        if name in self.network.functions:
            return Value(self.network.probe(call))
        if name.removeprefix("$") in FUNCTIONS:
            return mathematical(name.removeprefix("$"), [self.value(each) for each in arguments])
        if name in _UNSUPPORTED:
            raise UnsupportedError(f"{name} is not supported", _UNSUPPORTED[name])
        if name not in _SPECIAL:
            known = [*self.functions, *FUNCTIONS, *_SPECIAL]
            error = UnsupportedError if name[0] == "$" else InputError
            raise error(f"the function {name} is unknown, or not supported", suggest(name, known, "leave it out"))
        least, most, function = _SPECIAL[name]
        if not least <= len(arguments) <= most:
            raise InputError(f"{name} cannot take {len(arguments)} arguments")
        return function(self, call)

    def _text(self, expression: syntax.Expression) -> str:
        if not isinstance(found := self.value_or_text(expression), str):
            raise InputError("text in quotes is needed here", place=expression.place)
        return found

    def _thermal_voltage(self, call: syntax.Call) -> Value:
        return Value(mul(VOLTS_PER_KELVIN, self.value(call.arguments[0]).number if call.arguments else AMBIENT))

    def _simulator_parameter(self, call: syntax.Call) -> Value:
        name, default = self._text(call.arguments[0]), call.arguments[1:]
        if name == "gmin" and not self.is_constant:
            return Value(GMIN)
        if not default and name not in _PLAIN_SIMULATOR:
            raise UnsupportedError(f'$simparam("{name}") has no default', "give one, as its second argument")
        value = self.value(default[0]).number if default else const(_PLAIN_SIMULATOR[name])
        if value.stage <= Stage.PARAMETER:
            text = f'$simparam("{name}") is taken as {{}}, whatever the simulator says'
            self.messages.note(text, call.place, self.paths.parameter_test, (value,))
        return Value(value)

    def _is_given(self, call: syntax.Call) -> Value:
        name = self.parameters.own_name(getattr(call.arguments[0], "name", ""))
        if name is None and not isinstance(self.names.get(getattr(call.arguments[0], "name", "")), str | dict):
            raise InputError("$param_given takes the name of a parameter")
        return Value(given(name) if name else ZERO, True)

    def _time_derivative(self, call: syntax.Call) -> Value:
        charge = self.value(call.arguments[0]).number
        return Value(self.network.defer(Deferred("ddt", charge, call.place)) if charge.stage > Stage.AMBIENT else ZERO)

    def _time_integral(self, call: syntax.Call) -> Value:
        if len(call.arguments) > 2:
            raise UnsupportedError("idt with an assert is not supported", "write idt(x) or idt(x, ic)")
        integrand, *initial = (self.value(each).number for each in call.arguments)
        if (reached := apply("and", self.paths.parameter_test, self.paths.bias_test)).stage > Stage.AMBIENT:
            cause = "this idt stands under a condition that depends on the bias"
            raise UnsupportedError(cause, "move the condition into the integrand")
        if initial and initial[0].stage > Stage.AMBIENT:
            raise UnsupportedError("the initial condition of this idt depends on the bias", "make it a parameter")
        integral = self.network.defer(Deferred("held_idt" if initial else "idt", integrand, call.place, reached))
        return Value(add(initial[0], integral) if initial else integral)

    def _partial_derivative(self, call: syntax.Call) -> Value:
        term, by = self.value(call.arguments[0]).number, self.value(call.arguments[1]).number
        if by.op not in ("voltage", "flow", "ambient"):
            raise InputError("ddx differentiates by a node's potential, a branch's flow or $temperature")
        if len(terms := walk([term])) > MOST_TERMS:
            cause = f"what ddx differentiates is over the limit of {MOST_TERMS:,} terms"
            raise InputError(cause, "look for derivatives of derivatives, each several times the size of the last")
        if by.op != "voltage":
            return Value(tangents([term], {by: ONE})[0])
        plus, minus = by.data
        moved = [each for each in terms if each.op == "voltage" and plus in each.data and minus in (GROUND, *each.data)]
        return Value(tangents([term], {each: const(1 if each.data[0] == plus else -1) for each in moved})[0])

    def _noise(self, call: syntax.Call) -> Value:
        is_flicker = call.name == "flicker_noise"
        power, *rest = call.arguments
        exponent = self.value(rest.pop(0)).number if is_flicker else ONE
        if exponent.stage > Stage.PARAMETER:
            raise UnsupportedError("this flicker exponent depends on more than parameters", "make it a parameter")
        size, name = self.value(power).number, self._text(rest[0]) if rest else ""
        # A sign on the power is a convention for time-varying noise, and means nothing at an operating point.
        size = apply("abs", size) if is_flicker and size.op != "abs" else size
        return Value(
            self.network.defer(Deferred("flicker" if is_flicker else "white", size, call.place, exponent, name))
        )

    def _delay(self, call: syntax.Call) -> Value:
        term, seconds = (self.value(each).number for each in call.arguments[:2])
        if seconds.stage > Stage.AMBIENT:
            raise UnsupportedError("this delay depends on the bias", "use a fixed one, or an inner node and ddt()")
        text = "absdelay is taken as an all-pass network, within 0.2 % of a true delay up to 1 radian"
        self.messages.note(text, call.place, self.paths.parameter_test)
        return Value(self.network.defer(Deferred("delay", term, call.place, seconds)))

    def _limited(self, call: syntax.Call) -> Value:
        """A limiter changes only the way to a solution. SPICE's own for junctions declares one."""
        term, (kind, *hints) = self.value(call.arguments[0]).number, call.arguments[1:] or (None,)
        if not (isinstance(kind, syntax.Text) and "pnjlim" in kind.value and len(hints) >= 2 and term.op == "voltage"):
            return Value(term)
        slope, critical, *sign = (self.value(each).number for each in hints)
        polarity = sign[0] if sign and sign[0].stage <= Stage.PARAMETER else ONE
        return Value(junction(term, slope, critical, polarity))

    def _analysis(self, call: syntax.Call) -> Value:
        names = frozenset(map(self._text, call.arguments))
        return Value(leaf("analysis", (names, call.place), Stage.PARAMETER), True)


def junction(potential: Expr, slope: Expr, critical: Expr, polarity: Expr = ONE) -> Expr:
    """The potential, marked as that of a junction."""
    unbiased = substitute([slope, critical], lambda each: ZERO if each.stage > Stage.AMBIENT else each)
    critical = apply("min", unbiased[critical], _HIGHEST_CRITICAL)
    return mul(polarity, build("junction", potential, polarity, unbiased[slope], critical, ZERO))


_SPECIAL: dict[str, tuple[int, int, Callable[[Expressions, syntax.Call], Value]]] = {
    "$temperature": (0, 0, lambda *_: Value(AMBIENT)),
    "$mfactor": (0, 0, lambda *_: Value(parameter(MULTIPLICITY.name))),
    "$port_connected": (1, 1, lambda *_: Value(ONE, True)),  # SPICE has a node for every pin
    "$vt": (0, 1, Expressions._thermal_voltage),
    "$simparam": (1, 2, Expressions._simulator_parameter),
    "$param_given": (1, 1, Expressions._is_given),
    "$limit": (1, 100, Expressions._limited),
    "analysis": (1, 10, Expressions._analysis),
    "ddt": (1, 2, Expressions._time_derivative),
    "idt": (1, 4, Expressions._time_integral),
    "ddx": (2, 2, Expressions._partial_derivative),
    "white_noise": (1, 2, Expressions._noise),
    "flicker_noise": (2, 3, Expressions._noise),
    "absdelay": (2, 3, Expressions._delay),
}
