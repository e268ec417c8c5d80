"""Turns a module's contributions into currents, charges, noises and shorts.

A ddt or a noise that enters a contribution linearly becomes a branch of its own kind. Any other gets an unknown,
and so does each idt, and each loop that may not end.
"""

from collections import Counter
from dataclasses import replace

from modelgen.core.ir.algebra import add, apply, div, mul, neg, sub, substitute, total, where
from modelgen.core.ir.conditions import opposite
from modelgen.core.ir.derivative import gradients
from modelgen.core.ir.equations import Branch, Charge, Current, Node, NoiseSource, Role, Short
from modelgen.core.ir.expr import GROUND, ONE, ZERO, Expr, Stage, voltage, walk
from modelgen.frontends.veriloga.network import Deferred, Network, Wire, plain_name

Contributed = tuple[Expr, Expr, Expr]  # a wire's flow, its potential, and when the potential holds
_TIME_SCALE = 1e-9  # s: keeps an unknown for a time derivative of a moderate size


def _through(term: Expr) -> tuple[Expr, ...]:
    return (term.data.value,) if term.op == "deferred" else term.args


def vanishing(roots: list[Expr]) -> dict[Expr, Expr]:
    """For each term, a condition on the parameters under which it is 0 at every bias, as far as its form shows."""
    found: dict[Expr, Expr] = {}
    for term in walk(roots, lambda each: () if each.stage <= Stage.PARAMETER else _through(each)):
        parts = [found.get(each, ZERO) for each in _through(term)]
        if term.stage <= Stage.PARAMETER:
            found[term] = apply("eq", term, 0)
        elif term.op == "where" and term.args[0].stage <= Stage.PARAMETER:
            found[term] = _either(term.args[0], parts[1], parts[2])
        elif term.op in ("add", "sub", "where", "mul"):
            found[term] = apply("or" if term.op == "mul" else "and", *parts[-2:])
        else:
            found[term] = parts[0] if term.op in ("neg", "div", "abs", "deferred") else ZERO
    return found


def _either(test: Expr, then: Expr, otherwise: Expr) -> Expr:
    return then if then is otherwise else apply("or", apply("and", test, then), apply("and", opposite(test), otherwise))


class Assembly:
    """`probes` gives what a flow or a deferred operator reads as, wherever that is known without a further unknown."""

    def __init__(self, network: Network, contributed: dict[Wire, Contributed], ammeters: set[Wire]) -> None:
        self._network, self._contributed = network, contributed | dict.fromkeys(ammeters, (ZERO, ZERO, ONE))
        self.nodes = list(network.nodes.values())
        self.branches: list[Branch] = []
        self.probes: dict[Expr, Expr] = {}
        self._rows: list[tuple[str, str, Expr]] = []  # what flows between two nodes, with its stand-ins
        own = {wire: set(walk(parts, _through)) for wire, parts in contributed.items()}
        self._probed = {t.data for wire, terms in own.items() for t in terms if t.op == "flow" and t.data != wire}
        apart = [*network.guards.values(), *(each.value for each in network.deferred if each.is_integral)]
        self._probed |= ammeters | {term.data for term in walk(apart, _through) if term.op == "flow"}
        self._metered = {wire.plus for wire in self._probed if not wire.minus}
        for wire, terms in own.items():
            if wire.minus and wire.plus != wire.minus:
                self._add_wire(wire, wire.current in terms)
        for port in sorted(self._metered):
            self._meter(port)
        for guard, unended in network.guards.items():
            what = f"this loop has not ended after {guard.rounds} rounds, which is the limit"
            name = self._unknown("loop_not_ended", Role.GUARD, what, guard.place)
            self._rows += [(name, GROUND, voltage(name)), (GROUND, name, unended)]
        self._separate()

    def _unknown(self, label: str, role: Role, description: str, place: str = "") -> str:
        self.nodes.append(replace(Node.added(plain_name(label), role, len(self.nodes), description), place=place))
        return self.nodes[-1].name

    def _add_wire(self, wire: Wire, reads_itself: bool) -> None:
        flow, potential, is_source = self._contributed[wire]
        ends, is_probed = wire[:2], wire in self._probed
        is_fixed = is_source.stage <= Stage.PARAMETER
        flow_reads_itself = reads_itself and wire.current in walk([flow], _through)
        can_collapse = is_fixed and not is_probed and not self._metered & {*ends}
        collapsed = apply("and", is_source, vanishing([potential])[potential]) if can_collapse else ZERO
        if is_probed or flow_reads_itself or not is_fixed:
            needed = opposite(collapsed)
        else:
            needed = apply("and", is_source, opposite(collapsed))
        if potential is ZERO and can_collapse and not flow_reads_itself:
            collapsed, needed = is_source, ZERO
        if collapsed is not ZERO:
            self.branches.append(Short(*ends, collapsed))
        plain = where(is_source, 0, flow)
        if needed is ZERO:
            self._rows.append((*ends, plain))
            if is_source is ZERO:
                self.probes[wire.current] = flow
            return
        name = self._unknown(
            f"i_{wire.name or '_'.join(ends)}", Role.BRANCH_CURRENT, f"The flow from {ends[0]} to {ends[1]}"
        )
        current = self.probes[wire.current] = voltage(name)
        law = where(is_source, sub(potential, self._network.across(*ends)), sub(flow, current))
        self._rows += [(*ends, where(needed, current, plain)), (name, GROUND, where(needed, law, 0))]
        if needed is not ONE:
            self.branches.append(Short(name, GROUND, opposite(needed)))

    def _meter(self, port: str) -> None:
        name = self._unknown(f"i_{port}", Role.IMPLICIT, f"The flow into the port {port}")
        self.probes[Wire(port, "").current] = voltage(name)
        self._rows.append((name, GROUND, sub(voltage(name), self.flow_into(port))))

    def flow_into(self, node: str) -> Expr:
        return total(
            value if plus == node else neg(value) for plus, minus, value in self._rows if node in (plus, minus)
        )

    def _separate(self) -> None:
        """Gives each operator that needs one an unknown, which may in turn hold operators, and then splits the rows."""

        def settled(term: Expr) -> Expr:
            return self.probes.get(term, term) if term.op == "flow" else term

        deferred = self._network.deferred
        new = substitute([*(row[2] for row in self._rows), *(each.value for each in deferred)], settled)
        rows = [(plus, minus, new[value]) for plus, minus, value in self._rows]
        inside = {each: new[each.value] for each in deferred}
        while awkward := self._awkward(rows, inside):
            for operator in awkward:
                rows += self._implicit(operator, inside)
            new = substitute([*(row[2] for row in rows), *inside.values()], lambda each: self.probes.get(each, each))
            rows, inside = [(*row[:2], new[row[2]]) for row in rows], {op: new[each] for op, each in inside.items()}
        values = [row[2] for row in rows]
        slopes = gradients(values, lambda each: each.op == "deferred")
        static = substitute(values, lambda each: ZERO if each.op == "deferred" else each)
        for plus, minus, value in rows:
            self.branches.append(Current(plus, minus, static[value]))
            for stand_in, factor in slopes[value].items():
                operator = stand_in.data
                if operator.kind == "ddt":
                    self.branches.append(Charge(plus, minus, _scaled(factor, inside[operator], 1)))
                else:
                    name = plain_name(operator.name.strip() or f"{operator.kind}_{plus}_{minus}")
                    power = _scaled(factor, inside[operator], 2)
                    self.branches.append(
                        NoiseSource(plus, minus, power, name, operator.kind == "flicker", operator.second)
                    )
        self.branches = [branch for branch in self.branches if branch.value is not ZERO]

    def _awkward(self, rows: list[tuple[str, str, Expr]], inside: dict[Deferred, Expr]) -> list[Deferred]:
        values = [row[2] for row in rows]
        slopes = gradients(values, lambda each: each.op == "deferred")
        live = [term.data for term in walk(values) if term.op == "deferred"]
        uses = Counter(each.data for value in values for each, factor in slopes[value].items() if factor is not ZERO)
        factors = [(each.data, factor) for value in values for each, factor in slopes[value].items()]
        tests = [term.args[0] for term in walk(values) if term.op == "where"]
        held = {node.name for node in self.nodes if node.role is Role.HELD_INTEGRAL}
        integrands = [value for plus, _, value in rows if plus in held]
        hidden = walk([*(factor for _, factor in factors), *tests, *integrands, *(inside[each] for each in live)])
        found = [term.data for term in hidden if term.op == "deferred"]
        found += [each for each, factor in factors if each.kind == "ddt" and factor.stage > Stage.AMBIENT]
        found += [each for each in live if each.kind == "delay" or (each.kind != "ddt" and uses[each] > 1)]
        found += [each for each in self._network.deferred if each.is_integral and each.stand_in not in self.probes]
        return list(dict.fromkeys(found))

    def _implicit(self, operator: Deferred, inside: dict[Deferred, Expr]) -> list[tuple[str, str, Expr]]:
        def fresh(like: Deferred, value: Expr) -> Expr:
            inside[made := replace(like, value=value)] = value
            return made.stand_in

        value = inside[operator]
        if operator.is_integral:
            is_held = operator.kind == "held_idt"
            role = Role.HELD_INTEGRAL if is_held else Role.INTEGRAL
            name = self._unknown("integral", role, "An integral over time", operator.place)
            integral = self.probes[operator.stand_in] = voltage(name)
            self.branches.append(Charge(name, GROUND, integral))
            if operator.second.stage <= Stage.PARAMETER:
                self.branches.append(Short(name, GROUND, opposite(operator.second)))
            return [(name, GROUND, where(operator.second, neg(value), ZERO if is_held else integral))]
        if operator.kind != "delay":
            is_noise = operator.kind != "ddt"
            role, scale = (Role.NOISE, 1.0) if is_noise else (Role.IMPLICIT, _TIME_SCALE)
            what = "A noise that several terms share" if is_noise else "A time derivative, in units per nanosecond"
            name = self._unknown(operator.name or ("noise" if is_noise else "rate"), role, what)
            self.probes[operator.stand_in] = div(voltage(name), scale)
            return [(name, GROUND, sub(voltage(name), mul(scale, fresh(operator, value))))]
        # The Padé 2/2 all-pass of the SymPy front end.
        names = [self._unknown(f"delay_{s}", Role.IMPLICIT, f"The {s} state of a delay") for s in ("slow", "fast")]
        (slow, fast), seconds, rate = map(voltage, names), operator.second, Deferred("ddt", ZERO, operator.place)
        self.probes[operator.stand_in] = add(value, sub(slow, fast))
        mix = div(add(mul(7, slow), mul(5, fast)), 12)
        return [
            (names[0], GROUND, add(sub(slow, fast), fresh(rate, mul(seconds, slow)))),
            (names[1], GROUND, add(sub(mix, value), fresh(rate, mul(div(seconds, 12), fast)))),
        ]


def _scaled(factor: Expr, value: Expr, exponent: int) -> Expr:
    """factor^exponent times value. A choice stays outside, so that a part which is switched off is never computed."""
    found: dict[Expr, Expr] = {}
    for term in walk([factor], lambda each: each.args[1:] if each.op == "where" else ()):
        if term.op == "where":
            found[term] = where(term.args[0], *(found[side] for side in term.args[1:]))
        else:
            found[term] = mul(mul(term, term) if exponent == 2 else term, value)
    return found[factor]
