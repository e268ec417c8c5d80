"""What each derived parameter is called: after the author's quantity, or else after what it holds or serves."""

import math
from collections.abc import Iterator, Mapping

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.compiler.backends.term_names import owners, wishes, word
from modelgen.core.ir.expr import ONE, ZERO, Expr
from modelgen.core.ir.operation import CONDITIONS

_LONGEST = 32
_TELLING_PARTS = ("term", "offset", "exponent", "base", "bound", "divisor")


class ParameterNames:
    """`purposes` say what each branch's value is for."""

    def __init__(self, labels: Mapping[Expr, str], purposes: Mapping[Expr, str], names: Namespace) -> None:
        self._labels, self._names, self._known = labels, names, dict(labels)
        self._owners = owners([*purposes], {**purposes, **labels})

    def claim(self, expr: Expr, user: str) -> str:
        """`user` is what the term serves, if the equations do not hold it as it stands."""
        if expr in self._labels:
            return self._names.claim(self._labels[expr])
        owner, part = self._owners.get(expr, (user, "factor"))
        if expr.op == "const":
            wanted = ["euler" if expr.data == math.e else f"{user}_constant"]
        else:
            part = "test" if expr.op in CONDITIONS else part if part in _TELLING_PARTS else "coefficient"
            wanted = [*self._of_switch(expr), *wishes(expr, self._known, {}, owner or user, part)]
        short = [name for name in wanted if len(name) <= _LONGEST] or wanted
        self._known[expr] = self._names.claim(next(filter(self._names.is_free, short), short[0]))
        return self._known[expr]

    def _of_switch(self, expr: Expr) -> Iterator[str]:
        args = expr.args
        words = [word(arg, self._known) for arg in args]
        if expr.op == "where":
            if args[0].op == "eq" and args[0].args == (args[2], ZERO) and words[2]:
                yield f"{words[2]}_nonzero"
            elif words[0] and {*args[1:]} == {ONE, ZERO}:
                yield f"{'if' if args[1] is ONE else 'unless'}_{words[0]}"
        elif expr.op in ("lt", "le", "eq", "ne") and ZERO in args and (name := "".join(words)):
            above = args[0] is ZERO
            forms = {"eq": "no_{}", "ne": "has_{}", "lt": "{}_positive" if above else "{}_negative"}
            yield forms.get(expr.op, "{}_not_negative" if above else "{}_not_positive").format(name)
        elif expr.op in ("and", "or") and all(words):
            yield f"_{expr.op}_".join(words)
