"""SymPy expressions to the intermediate form, term for term."""

import math
from collections.abc import Mapping
from functools import reduce

import sympy
from sympy.core.relational import Relational

from modelgen.core.errors import InputError, suggest
from modelgen.core.ir.expr import GROUND, ONE, ZERO, Expr, build, const, given, voltage
from modelgen.core.ir.operation import CONDITIONS
from modelgen.frontends.symbolic.functions import Primitive, Term
from modelgen.frontends.symbolic.named_terms import Name

_FUNCTIONS = {"Abs": "abs"} | {
    name: name
    for name in "exp expm1 log log1p sin cos tan asin acos atan sinh cosh tanh asinh atanh".split()  # noqa: SIM905
}
_CHAINS = {sympy.Min: "min", sympy.Max: "max", sympy.And: "and", sympy.Or: "or"}
_DEFERRED = (sympy.Derivative, sympy.Subs)
_RELATIONS = {"<": "lt", "<=": "le", "==": "eq", "!=": "ne", ">": "lt", ">=": "le"}


def chain(op: str, terms: list[Expr]) -> Expr:
    return reduce(lambda left, right: build(op, left, right), terms)


class Translator:
    """Translates with a model's table of declared symbols."""

    def __init__(self, declared: Mapping[str, Expr]) -> None:
        self._declared = declared
        self._results: dict[Name, Expr] = {}

    def number(self, term: Term) -> Expr:
        expr = self._term(term)
        if expr.op in CONDITIONS:
            raise InputError(f"{term} is a condition, and a number is needed", "write where(condition, 1, 0)")
        return expr

    def condition(self, term: Term) -> Expr:
        expr = self._term(term)
        if expr.op not in CONDITIONS and term not in (sympy.true, sympy.false):
            raise InputError(f"{term} is a number, and a condition is needed", "compare it, as in x > 0")
        return expr

    def _term(self, term: Term) -> Expr:
        try:
            term = term if isinstance(term, sympy.Basic) else sympy.sympify(term, strict=True)
        except sympy.SympifyError:
            raise InputError(f"{term!r} is not an expression", "use numbers and this model's symbols") from None
        if term is sympy.true or term is sympy.false:
            return const(bool(term))
        if isinstance(term, Name) and term.is_anonymous:
            return self._result(term)
        if term.is_Symbol:
            return self._symbol(term.name)
        if term.is_Atom:
            if not ((term.is_Number or term.is_real) and math.isfinite(value := float(term))):
                raise InputError(f"the constant {term} is not a finite real number", "look for a division by zero")
            return const(value)
        if term.is_Add:
            return self._sum(term)
        if term.is_Mul or term.is_Pow:
            return self._product(term)
        if isinstance(term, Relational):
            return self._relation(term)
        return self._call(term)

    def _result(self, result: Name) -> Expr:
        for name in result.chain(skip=lambda name: name in self._results or not name.is_anonymous):
            self._results[name] = self.number(name.meaning)
        return self._results[result]

    def _symbol(self, name: str) -> Expr:
        if name not in self._declared:
            hint = "declare it first, with parameter(), node() or define()"
            raise InputError(f"the symbol {name} is not declared in this model", suggest(name, self._declared, hint))
        return self._declared[name]

    def _sum(self, term: Term) -> Expr:
        signed = [arg.as_coeff_Mul() for arg in term.args]
        terms = self._pair_potentials([(float(factor), self.number(rest)) for factor, rest in signed])
        terms.sort(key=lambda item: item[0] < 0)
        result = None
        for factor, value in terms:
            size = value if abs(factor) == 1 else _scaled(abs(factor), value)
            if result is None:
                result = size if factor > 0 else build("neg", size)
            else:
                result = build("add" if factor > 0 else "sub", result, size)
        assert result is not None
        return result

    @staticmethod
    def _pair_potentials(terms: list[tuple[float, Expr]]) -> list[tuple[float, Expr]]:
        """Find a - b among the terms of a sum, so that it stays one branch voltage."""

        def is_potential(value: Expr) -> bool:
            return value.op == "voltage" and value.data[1] == GROUND

        for first, (factor, plus) in enumerate(terms):
            if factor > 0 and is_potential(plus):
                for second, (opposite, minus) in enumerate(terms):
                    if opposite == -factor and is_potential(minus) and minus.stage == plus.stage:
                        terms[first] = factor, voltage(plus.data[0], minus.data[0], plus.stage)
                        terms[second] = 0, ZERO
                        break
        return [(factor, value) for factor, value in terms if factor]

    def _product(self, term: Term) -> Expr:
        above, below = [], []
        negative = False
        for factor in sympy.Mul.make_args(term):
            if factor.is_Number and factor.is_negative:
                negative, factor = True, -factor
            if factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative:
                below.append(self._power(factor.base, -factor.exp))
            elif factor.is_Pow:
                above.append(self._power(factor.base, factor.exp))
            elif factor is not sympy.S.One:
                above.append(self.number(factor))
        result = chain("div", [chain("mul", above or [ONE]), *below])
        return build("neg", result) if negative else result

    def _power(self, base: Term, exponent: Term) -> Expr:
        x, y = self.number(base), self.number(exponent)
        if y is ONE:
            return x
        return build("sqrt", x) if y is const(0.5) else build("pow", x, y)

    def _relation(self, term: Term) -> Expr:
        if isinstance(term.lhs, Primitive) and term.lhs.operation == "given":
            flag = self.number(term.lhs.args[0])
            if flag.op != "parameter":
                raise InputError("given() takes a parameter")
            return given(flag.data) if term.rel_op == ">" else build("not", given(flag.data))
        sides = [self.number(term.lhs), self.number(term.rhs)]
        return build(_RELATIONS[term.rel_op], *(sides[::-1] if ">" in term.rel_op else sides))

    def _call(self, term: Term) -> Expr:
        name, args = type(term).__name__, term.args
        if isinstance(term, Primitive) and name == "where":
            return build("where", self.condition(args[0]), self.number(args[1]), self.number(args[2]))
        if isinstance(term, Primitive):
            return build(term.operation, *map(self.number, args))
        if isinstance(term, sympy.Piecewise):
            if args[-1].cond != sympy.true:
                raise InputError("this Piecewise leaves some values undefined", "end it with (value, True)")
            result = self.number(args[-1].expr)
            for piece in reversed(args[:-1]):
                result = build("where", self.condition(piece.cond), self.number(piece.expr), result)
            return result
        if type(term) in _CHAINS:
            op = _CHAINS[type(term)]
            return chain(op, [self.condition(arg) if op in CONDITIONS else self.number(arg) for arg in args])
        if isinstance(term, sympy.Not):
            return build("not", self.condition(args[0]))
        if isinstance(term, sympy.ITE):
            test, then, otherwise = map(self.condition, args)
            return build("or", build("and", test, then), build("and", build("not", test), otherwise))
        if isinstance(term, sympy.sign):
            x = self.number(args[0])
            return build("where", build("lt", ZERO, x), ONE, build("where", build("lt", x, ZERO), const(-1), ZERO))
        if isinstance(term, sympy.Heaviside):  # the slope of Min and Max
            return self.number(term.rewrite(sympy.Piecewise))
        if isinstance(term, _DEFERRED) and not (done := term.doit()).has(*_DEFERRED):
            return self.number(done)
        if name in _FUNCTIONS and len(args) == 1:
            return build(_FUNCTIONS[name], self.number(args[0]))
        raise InputError(
            f"the function {name} is not available in both Verilog-A and ngspice",
            f"build it from {', '.join(_FUNCTIONS)}, sqrt, sign, Min, Max, powers and where",
        )


def _scaled(factor: float, value: Expr) -> Expr:
    return const(factor) if value is ONE else build("mul", const(factor), value)
