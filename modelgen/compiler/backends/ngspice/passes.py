"""The subcircuit's passes, in order. After them every branch is one element, or a small fixed group of them."""

from dataclasses import replace

from modelgen.compiler.backends.beyond_target import REFUSE_BEYOND_SUBCIRCUIT
from modelgen.compiler.backends.ngspice.clamps import find_clamps
from modelgen.compiler.backends.ngspice.dialect import in_spice_terms, make_safe
from modelgen.compiler.backends.ngspice.easing import ease_ambient, ease_in
from modelgen.compiler.backends.ngspice.elements import CHARGE_UNIT
from modelgen.compiler.backends.ngspice.helpers import Helper, absorb_factors, add_helpers
from modelgen.compiler.backends.ngspice.junctions import mark_exponentials, start_junctions
from modelgen.compiler.backends.ngspice.lagging import drop_lagging_slopes
from modelgen.compiler.backends.ngspice.magnitudes import CardValues, sample
from modelgen.compiler.backends.ngspice.noise import feed_noise
from modelgen.compiler.backends.ngspice.shaping import lift_switches
from modelgen.compiler.backends.ngspice.stored_charges import hold_pins, pause_charges
from modelgen.compiler.backends.ngspice.terms import distribute
from modelgen.compiler.backends.ngspice.thermal_damping import bound_heat, pace_temperatures
from modelgen.compiler.backends.ngspice.ties import settle_ties
from modelgen.compiler.backends.ngspice.undeclared import mark_temperatures
from modelgen.compiler.passes.pipeline import Pass
from modelgen.compiler.passes.regroup import regroup
from modelgen.compiler.program import Program
from modelgen.core.ir.algebra import apply, div, mul
from modelgen.core.ir.collapse import merge_parallel
from modelgen.core.ir.equations import Branch, Charge, Current, Equations, NoiseSource, Resistor
from modelgen.core.ir.expr import Stage, parameter
from modelgen.core.ir.parameter import MULTIPLICITY


def _expand_resistors(equations: Equations) -> Equations:
    def is_plain(resistor: Resistor) -> bool:
        return resistor.value.stage <= Stage.PARAMETER and resistor.temperature.stage <= Stage.AMBIENT

    return equations.expand_resistors(keep=is_plain)


def _scale(equations: Equations) -> Equations:
    """ngspice's own `m` scales each kind of element differently. Declaring it turns that off, so scale here."""

    def scaled(branch: Branch) -> Branch:
        order = equations.order_in_m(branch) if isinstance(branch, Current | Charge | NoiseSource) else 0
        copies = (
            div(1, parameter(MULTIPLICITY.name)) if order < 0 else apply("pow", parameter(MULTIPLICITY.name), order)
        )
        return replace(
            branch, value=mul(mul(copies, 1 / CHARGE_UNIT if isinstance(branch, Charge) else 1), branch.value)
        )

    return replace(equations, branches=tuple(map(scaled, equations.branches)))


def _make_safe(program: Program) -> Equations:
    equations = program.equations
    drives = {helper.plus: div(helper.value, helper.load) for helper in equations.select(Helper)}
    return make_safe(equations, sample(equations.expressions(), program.card, drives), CardValues(program.card))


PASSES = (
    REFUSE_BEYOND_SUBCIRCUIT,
    Pass.of_equations("ties", "no step that a number's last digit could move", settle_ties),
    Pass("temperatures", "a module's own temperature rise marked as one", mark_temperatures),
    Pass("hold-pins", "capacitors that hold the pins as uic starts", lambda p: hold_pins(p.equations, p.card)),
    Pass("easing", "a module's nonlinear terms eased into their first bias", ease_in),
    Pass.of_equations("resistors", "only the resistors that an R element can be", _expand_resistors),
    Pass.of_equations("bound-heat", "the dissipated power bounded", bound_heat),
    Pass.of_equations("cold-start", "each junction shorted in the first iteration", start_junctions),
    Pass.of_equations("parallel", "one current and one charge for each pair of nodes", merge_parallel),
    Pass.of_equations("scale", "flows times m, and charges in nC", _scale),
    Pass.of_equations("noise", "each noise as a resistor's, amplified", feed_noise),
    Pass("junctions", "the junctions' exponentials marked", lambda p: mark_exponentials(p.equations, p.card)),
    Pass.of_equations("spice-terms", "the ambient and gmin as ngspice has them", lambda e: regroup(in_spice_terms(e))),
    Pass(
        "switches", "choices by parameters outside products", lambda p: lift_switches(p.equations, CardValues(p.card))
    ),
    Pass.of_equations("hold-temperatures", "each temperature held until it settles", pace_temperatures),
    Pass.of_equations("warming", "an eased module's ambient rising from 27 C", ease_ambient),
    Pass.of_equations("clamps", "bounds in their cheapest form", find_clamps),
    Pass.of_equations("lagging", "no slope of a lagging value until it settles", drop_lagging_slopes),
    Pass.of_equations("pause-charges", "no charging current as uic starts, or at an absurd voltage", pause_charges),
    Pass(
        "helpers", "shared terms on nodes of their own", lambda p: add_helpers(p.equations, p.card, CardValues(p.card))
    ),
    Pass(
        "distribute",
        "each branch as a sum, with its linear terms apart",
        lambda p: regroup(distribute(p.equations, CardValues(p.card)), keep_shared=False),
    ),
    Pass.of_equations("loads", "no factor in a source that its load can carry", absorb_factors),
    Pass("dialect", "only forms that ngspice gets right", _make_safe),
)
