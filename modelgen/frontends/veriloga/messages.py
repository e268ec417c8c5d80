"""What a module prints or stops on, as objections to the cards that reach it."""

import re
from collections.abc import Sequence

from modelgen.core.files import one_line
from modelgen.core.ir.algebra import apply, where
from modelgen.core.ir.device import Objection
from modelgen.core.ir.equations import Limit
from modelgen.core.ir.expr import ONE, Expr, Stage, const
from modelgen.frontends.veriloga.variables import Paths

PRINTS = {"$strobe", "$warning", "$display", "$write", "$monitor", "$debug", "$info"}
STOPS = {"$error", "$fatal", "$finish", "$stop"}
_FORMAT = re.compile(r"%[-+ 0-9.]*([a-zA-Z%])")


class Messages:
    def __init__(self, module: str) -> None:
        self._module = module
        self.objections: list[Objection] = []
        self.limits: list[Limit] = []

    def add(self, task: str, arguments: Sequence[Expr | str], paths: Paths, place: str) -> None:
        when, varying = paths.parameter_test, paths.bias_test
        text, values = self._filled(arguments[1:] if task in ("$fatal", "$finish", "$stop") else arguments)
        last = self.objections[-1] if self.objections else None
        if task in STOPS and not text and last and last.when is when and last.severity == "warning":
            text, values = last.text, self.objections.pop().values  # it says why, and then stops
        text = text or f"the source calls {task}"
        if varying is ONE:
            self.objections.append(Objection(when, "refusal" if task in STOPS else "warning", text, place, values))
        elif task in STOPS:
            self.note(
                f"at some biases or temperatures the source stops, and the exports do not: {text}", place, when, values
            )
            name = f"the source's {task} at {place}"
            self.limits.append(Limit(name, where(apply("and", when, varying), 1, 0), const(0.5)))
        else:
            self.note(f"at some biases or temperatures the source prints: {text}", place, when, values)

    def note(self, text: str, place: str, when: Expr = ONE, values: tuple[Expr, ...] = ()) -> None:
        self.objections.append(Objection(when, "note", text, place, values))

    def _filled(self, arguments: Sequence[Expr | str]) -> tuple[str, tuple[Expr, ...]]:
        """The text, with {} for each value that a card decides."""
        pending, values, parts = list(arguments), [], []

        def shown(argument: Expr | str) -> str:
            if isinstance(argument, str):
                return argument.replace("{}", "{ }")
            if argument.stage <= Stage.PARAMETER:
                values.append(argument)
            return "{}" if argument.stage <= Stage.PARAMETER else "..."

        def field(match: re.Match[str]) -> str:
            own = {"%": "%", "m": self._module, "l": self._module}.get(match[1].lower())
            return own or (shown(pending.pop(0)) if pending else "")

        while pending:
            argument = pending.pop(0)
            parts.append(_FORMAT.sub(field, shown(argument)) if isinstance(argument, str) else shown(argument))
        return one_line(" ".join(parts), 400).strip(), tuple(values)
