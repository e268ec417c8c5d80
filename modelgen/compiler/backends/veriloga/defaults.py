"""Moves each default that calls a function into the analog block, because Xyce's ADMS flow cannot compile one."""

from collections.abc import Mapping
from dataclasses import replace

from modelgen.core.ir.algebra import in_plain_terms, where
from modelgen.core.ir.conditions import opposite
from modelgen.core.ir.equations import Equations, Quantity
from modelgen.core.ir.expr import Expr, build, const, given, parameter, parameters_in, rewrite, walk
from modelgen.core.ir.operation import OPERATIONS


def defer_defaults(equations: Equations, values: Mapping[str, float]) -> tuple[Equations, list[str]]:
    """Also the parameters concerned. Each is declared with its value in `values`, and is computed unless given."""
    used: dict[Expr, Expr] = {}
    parameters, quantities = [], []
    per_instance: set[str] = set()

    def rule(expr: Expr, args: list[Expr]) -> Expr:
        return used.get(expr) or (opposite(args[0]) if expr.op == "not" else in_plain_terms(expr, args))

    for declared in equations.parameters:
        name, default = declared.name, declared.default
        if declared.instance or (default and per_instance.intersection(parameters_in([default]))):
            per_instance.add(name)
        if default:
            default = rewrite([default], rule)[default]
        if default and any(map(_is_function, walk([default]))):
            used[parameter(name)] = value = where(given(name), parameter(name), default)
            note = f"The default of {name}: Xyce cannot call a function in a declaration"
            quantities.append(Quantity(f"{name}_used", value, declared.unit, note))
            default = const(values[name])
        parameters.append(replace(declared, default=default, instance=name in per_instance))
    if used:
        equations = equations.rewritten(lambda expr, args: used.get(expr) or _same(expr, args))
    moved = replace(equations, parameters=tuple(parameters), quantities=(*quantities, *equations.quantities))
    return moved, [expr.data for expr in used]


def _same(expr: Expr, args: list[Expr]) -> Expr:
    return build(expr.op, *args) if args else expr


def _is_function(expr: Expr) -> bool:
    return bool(expr.args) and not OPERATIONS[expr.op].operator and expr.op not in ("neg", "not", "where")
