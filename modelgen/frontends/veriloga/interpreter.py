"""Follows a module's statements, and gathers what they assign and contribute."""

from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial, reduce

from modelgen.core.errors import InputError
from modelgen.core.ir.algebra import add, apply, neg
from modelgen.core.ir.device import Objection
from modelgen.core.ir.expr import ONE, ZERO, Expr, Stage
from modelgen.frontends.veriloga import syntax
from modelgen.frontends.veriloga.expressions import Expressions, Meaning, UnsupportedError
from modelgen.frontends.veriloga.messages import PRINTS, STOPS
from modelgen.frontends.veriloga.module_parameters import Parameters
from modelgen.frontends.veriloga.network import LoopGuard, Network, Wire
from modelgen.frontends.veriloga.values import Value, binary
from modelgen.frontends.veriloga.variables import Slot

MOST_ROUNDS, MOST_ELEMENTS = 10_000, 10_000  # of a loop, and of an array
MOST_BIAS_ROUNDS, MOST_PARAMETER_ROUNDS = 24, 100  # of a loop whose end is open, by what decides it
MOST_STEPS_FOR_ROUNDS = 200_000  # no such round starts later, which leaves steps for the rest of the module
_SET_UP_EVENTS = {"initial_step", "initial_model", "initial_instance"}
_NUMERICAL_HINTS = {"$discontinuity", "$bound_step"}


class Analog(Expressions):
    """After `run`, `contributed` tells what each wire carries.

    `carried` names the variables that are read as a later evaluation would: their set-up value may be gone by then.
    """

    def __init__(
        self, module: syntax.Module, network: Network, parameters: Parameters, carried: Collection[str] = ()
    ) -> None:
        super().__init__(module, network, parameters)
        self._module, self._calling = module, list[str]()
        self.slots: list[Slot] = []
        self.assigned: list[tuple[Slot, Expr, str]] = []  # every value that a variable takes, in order
        self.set_up: dict[Slot, Expr] = {}  # what is computed only at the first step
        self.unsupported: list[Objection] = []
        self._is_set_up, self._carried = False, carried
        self._running: set[Slot] = set()  # assigned in every evaluation
        self.overridden: set[Slot] = set()  # and then again at the first step only
        self._guards: dict[LoopGuard, None] = {}
        self._static: dict[int, Meaning] = {}  # by declaration: a block's variables last from one round to the next
        self._constants: dict[str, Meaning] = {}  # what a function sees of the module

    def run(self) -> None:
        self._declare([*self._module.parameters, *self._module.variables])
        self._constants = {name: each for name, each in self.names.items() if isinstance(each, Value | str)}
        for statement in self._module.analog:
            self._execute(statement)
        self.network.guards = {guard: self.paths.read(guard) for guard in self._guards}

    def contributed(self, wire: Wire) -> tuple[Expr, Expr, Expr]:
        """Its flow, its potential, and the condition under which the potential holds."""
        flow, potential, is_source = (self.paths.read((wire, part)) for part in ("flow", "potential", "is_source"))
        return flow, potential, Value(is_source, True).truth

    def _declare(self, declarations: Iterable[syntax.ParameterDeclaration | syntax.Variable]) -> None:
        is_module = len(self.names.maps) == 1 and not self._calling
        for each in declarations:
            try:
                if each.name in self.names.maps[0]:
                    raise InputError(f"{each.name} is declared twice", "remove one")
                if isinstance(each, syntax.ParameterDeclaration):
                    self.names[each.name] = self._parameter(each, is_module)
                elif self._calling:
                    self.names[each.name] = self._variable(each, is_module)
                else:
                    if id(each) not in self._static:
                        self._static[id(each)] = self._variable(each, is_module)
                    self.names[each.name] = self._static[id(each)]
            except InputError as error:
                raise error.at(each.place) from None
        if is_module:
            self.is_constant = True
            self.parameters.check_ranges(self.value)
            self.is_constant = False

    def _parameter(self, source: syntax.ParameterDeclaration, is_module: bool) -> Meaning:
        self.is_constant = True
        try:
            default = self.value_or_text(source.default)
            if isinstance(default, str):
                self.messages.note(f"the text parameter {source.name} keeps its default", source.place)
                if is_module and not source.is_local:
                    self.parameters.texts[source.name] = default
                return default
            if not is_module:
                return Value(
                    default.stored_as(source.kind), source.kind == "integer" or not source.kind and default.is_integer
                )
            return self.parameters.declare(source, default, self.value)
        finally:
            self.is_constant = False

    def _variable(self, source: syntax.Variable, is_module: bool) -> Meaning:
        def slot(name: str) -> Slot:
            self.count_step()
            made = Slot(name, source.kind, source.place, source.attributes if is_module else {}, not self._calling)
            if made.persists:
                self.slots.append(made)
            else:
                self.paths.write(made, ZERO)
            return made

        if source.bounds is None:
            single = slot(source.name)
            if source.initial is not None and source.kind != "string":
                self._store(single, self.value(source.initial), source.place)
                if single.persists:
                    self._running.discard(single)
                    self._keep_set_up([single])
            return single
        low, high = sorted(self.whole_number(end, f"the size of {source.name}") for end in source.bounds)
        if high - low >= MOST_ELEMENTS or source.initial is not None:
            raise InputError(f"an array may have {MOST_ELEMENTS:,} elements, and no initial values", "assign them")
        return {index: slot(f"{source.name}_{index}") for index in range(low, high + 1)}

    def _execute(self, statement: syntax.Statement | None) -> None:
        if statement is None:
            return
        try:
            self.count_step()
            self._dispatch(statement)
        except UnsupportedError as error:
            error.place = error.place or statement.place
            if (when := self.paths.parameter_test) is ONE:
                raise
            hint = f"{error.hint}; or choose parameters that switch this part off"
            self.unsupported.append(Objection(when, "refusal", error.cause, error.place, hint=hint))
        except InputError as error:
            raise error.at(statement.place) from None

    def _dispatch(self, statement: syntax.Statement) -> None:
        match statement:
            case syntax.VariableAssignment():
                self._store(self._target(statement.target), self.value(statement.value), statement.place)
            case syntax.Contribution():
                self._contribute(statement)
            case syntax.BeginEnd():
                with self._scope(self.names.new_child()):
                    self._declare(statement.declarations)
                    for each in statement.statements:
                        self._execute(each)
            case syntax.If():
                otherwise = partial(self._execute, statement.otherwise)
                self._branch(self.value(statement.condition).truth, statement.then, otherwise, statement.place)
            case syntax.Case():
                self._case(self.value_or_text(statement.subject), statement, 0)
            case syntax.Loop():
                self._loop(statement)
            case syntax.Repeat():
                self._repeat(statement)
            case syntax.Event():
                self._event(statement)
            case syntax.Call():
                self._task(statement)

    @contextmanager
    def _scope(self, names: ChainMap[str, Meaning]) -> Iterator[None]:
        outer, self.names = self.names, names
        try:
            yield
        finally:
            self.names = outer

    def _target(self, name: syntax.Expression) -> Slot:
        if not isinstance(name, syntax.Identifier) or not isinstance(slot := self.look_up(name), Slot):
            raise InputError("only a variable can be assigned to", "declare one with real or integer", name.place)
        return slot

    def _store(self, slot: Slot, value: Value, place: str) -> None:
        term = value.stored_as("real" if slot.kind == "real" else "integer")
        if self._is_set_up and slot.persists:
            if max(term.stage, self.paths.bias_test.stage) > Stage.AMBIENT:
                cause = f"initial_step gives {slot.name} a value that depends on the bias, which is hidden state"
                raise UnsupportedError(cause, "compute it outside initial_step")
            if slot in self._running and self.paths.read(slot) not in (slot.unset, term):
                self.overridden.add(slot)
        elif slot.persists:
            self._running.add(slot)
        self.paths.write(slot, term)
        self.assigned.append((slot, term, place))

    def _branch(self, test: Expr, then: syntax.Statement, otherwise: Callable[[], None], place: str) -> None:
        for key in self.paths.fork(test, partial(self._execute, then), otherwise):
            if isinstance(key, Slot):
                self.assigned.append((key, self.paths.read(key), place))

    def _case(self, subject: Value | str, case: syntax.Case, index: int) -> None:
        if index == len(case.items):
            return self._execute(case.default)
        labels, body = case.items[index]
        matches = (self._combined("==", subject, self.value_or_text(label)) for label in labels)
        test = reduce(partial(binary, "||"), matches).truth
        self._branch(test, body, partial(self._case, subject, case, index + 1), case.place)

    def _loop(self, loop: syntax.Loop) -> None:
        self._execute(loop.start)
        self._write_out(lambda _: self.value(loop.condition).truth, (loop.body, loop.step), loop.place)

    def _repeat(self, loop: syntax.Repeat) -> None:
        count = self.value(loop.count).stored_as("integer")
        self._write_out(lambda done: apply("lt", done, count), (loop.body,), loop.place)

    def _write_out(self, goes_on: Callable[[int], Expr], body: Iterable[syntax.Statement | None], place: str) -> None:
        """Each round stands under an `if` inside the last, so a counter stays a constant, and its own cap is seen."""
        first, open_rounds, stage = len(self.assigned), 0, Stage.PARAMETER
        with ExitStack() as rounds:
            for done in range(MOST_ROUNDS + 1):
                if (test := self.paths.open_part(goes_on(done))) is ZERO:
                    break
                if test.op != "const":
                    rounds.enter_context(self.paths.only_if(test))
                    stage = max(stage, test.stage)
                    if open_rounds >= (MOST_BIAS_ROUNDS if stage > Stage.PARAMETER else MOST_PARAMETER_ROUNDS):
                        self._guard(LoopGuard(place, done), stage)
                        break
                    if self.steps > MOST_STEPS_FOR_ROUNDS:
                        cause = f"this loop, written out, takes the module over {MOST_STEPS_FOR_ROUNDS:,} steps"
                        raise UnsupportedError(cause, "run it fewer times, or solve for the value on an inner node")
                    open_rounds += 1
                for statement in body:
                    self._execute(statement)
            else:
                raise InputError(f"this loop is over the limit of {MOST_ROUNDS:,} rounds", "does it ever end?")
        if open_rounds:
            changed = dict.fromkeys(slot for slot, _, _ in self.assigned[first:])
            self.assigned += [(slot, self.paths.read(slot), place) for slot in changed]

    def _guard(self, guard: LoopGuard, stage: Stage) -> None:
        """Marks the path on which a loop needs one more round than is written out."""
        self._guards[guard] = None
        self.paths.write(guard, ONE)
        if stage <= Stage.PARAMETER:
            cause = f"with these values, this loop has not ended after {guard.rounds} rounds, which is the limit"
            hint = "change the parameters that decide its count"
            self.unsupported.append(Objection(self.paths.parameter_test, "refusal", cause, guard.place, hint=hint))
        else:
            text = f"this loop may take {guard.rounds} rounds; exports leave out outputs with a long ddx through it"
            self.messages.note(text, guard.place, self.paths.parameter_test)

    def _event(self, event: syntax.Event) -> None:
        for each in event.events:
            if each.name not in _SET_UP_EVENTS or each.arguments:
                hint = "a compact model has no events; only a plain initial_step, for set-up values, is read"
                raise UnsupportedError(
                    f"the event {each.name}{'(...)' if each.arguments else ''} is not supported", hint
                )
        was, self._is_set_up, first = self._is_set_up, True, len(self.assigned)
        restored = [s for s in self.set_up if s.name in self._carried and self.paths.read(s) is s.unset]
        for slot in restored:
            self.paths.write(slot, self.set_up[slot])
        try:
            self._execute(event.body)
        finally:
            self._is_set_up = was
        self._keep_set_up([*restored, *(slot for slot, _, _ in self.assigned[first:] if slot.persists)])

    def _keep_set_up(self, slots: Iterable[Slot]) -> None:
        for slot in dict.fromkeys(slots):
            self.set_up[slot] = self.paths.read(slot)
            if slot.name in self._carried and not self._is_set_up:
                self.paths.write(slot, slot.unset)

    def _task(self, call: syntax.Call) -> None:
        if call.name in PRINTS | STOPS:
            arguments = [self.value_or_text(each) for each in call.arguments]
            shown = [each if isinstance(each, str) else each.number for each in arguments]
            self.messages.add(call.name, shown, self.paths, call.place)
        elif call.name in _NUMERICAL_HINTS:
            self.messages.note(f"{call.name} is a hint to the simulator, and is not exported", call.place)
        elif call.name in self.functions:
            self.call_function(call)
        else:
            raise UnsupportedError(f"{call.name} is not supported", "a model may print and stop, but do nothing else")

    def _contribute(self, contribution: syntax.Contribution) -> None:
        if self._calling or self._is_set_up:
            inside = "a function" if self._calling else "initial_step"
            raise InputError(f"a contribution cannot stand in {inside}", "move it to the analog block itself")
        if contribution.target.name not in self.network.functions:
            raise InputError(f"{contribution.target.name}() cannot take a contribution", "write V(...) or I(...)")
        wire, is_flow, is_reversed = self.network.access(contribution.target)
        if not wire.minus:
            raise InputError("a port's flow can only be read", "contribute to a branch")
        self.network.wires.setdefault(wire, contribution.place)
        value = self.value(contribution.value).number
        kept, dropped = ("flow", "potential") if is_flow else ("potential", "flow")
        if is_flow and self.paths.read((wire, "is_source")) is not ZERO and self.network.is_only_noise(value):
            # Noise leaves a collapsed branch as it is, and is lost on it. Any other potential gives way to it.
            self.paths.write((wire, kept), add(self.paths.read((wire, kept)), value))
            self.paths.write((wire, dropped), ZERO)
            self.paths.write((wire, "is_source"), self.paths.read((wire, "is_collapsed")))
            return
        self.paths.write((wire, kept), add(self.paths.read((wire, kept)), neg(value) if is_reversed else value))
        self.paths.write((wire, dropped), ZERO)
        self.paths.write((wire, "is_source"), ZERO if is_flow else ONE)
        self.paths.write((wire, "is_collapsed"), ZERO if is_flow or self.paths.read((wire, kept)) is not ZERO else ONE)

    def call_function(self, call: syntax.Call) -> Value:
        function = self.functions[call.name]
        if call.name in self._calling:
            raise InputError(f"the function {call.name} calls itself", "Verilog-A has no recursion; write it out")
        if len(call.arguments) != len(function.arguments):
            raise InputError(f"{call.name} takes {len(function.arguments)} arguments, and has {len(call.arguments)}")
        pairs = list(zip(function.arguments, call.arguments, strict=True))
        inputs = {name: self.value(given) for (name, direction), given in pairs if direction != "output"}
        outputs = {name: self._target(given) for (name, direction), given in pairs if direction != "input"}
        constants = self._constants or dict(self.names)
        self._calling.append(call.name)
        try:
            with self._scope(ChainMap[str, Meaning]({}, constants)):
                declared = {each.name for each in function.declarations}
                kinds = {name: "real" for name, _ in function.arguments} | {function.name: function.kind or "real"}
                implied = [syntax.Variable(n, kind, function.place) for n, kind in kinds.items() if n not in declared]
                self._declare([*implied, *function.declarations])
                for name, value in inputs.items():
                    self._store(self._target(syntax.Identifier(name, function.place)), value, function.place)
                self._execute(function.body)
                results = {
                    name: self.value(syntax.Identifier(name, function.place)) for name in (*outputs, function.name)
                }
        finally:
            self._calling.pop()
        for name, slot in outputs.items():
            self._store(slot, results[name], call.place)
        return results[function.name]
