"""The Verilog-A back end's passes, in order."""

from modelgen.compiler.backends.beyond_target import REFUSE_BEYOND_VERILOG_A
from modelgen.compiler.backends.veriloga.choices import join_choices, without_negations
from modelgen.compiler.backends.veriloga.noise_charges import keep_noise_in_charges
from modelgen.compiler.backends.veriloga.numbers import round_to_formulas
from modelgen.compiler.backends.veriloga.orientation import orient_branches
from modelgen.compiler.backends.veriloga.reciprocals import break_reciprocal_pairs
from modelgen.compiler.backends.veriloga.stored_heat import isolate_stored_heat
from modelgen.compiler.backends.veriloga.uic import start_charges_from_pins
from modelgen.compiler.passes.elementary import unroll_powers
from modelgen.compiler.passes.found_junctions import mark_found_junctions
from modelgen.compiler.passes.limiters import keep_only_junctions, lag_resistors
from modelgen.compiler.passes.pipeline import Pass
from modelgen.compiler.passes.regroup import regroup
from modelgen.core.ir.collapse import merge_parallel
from modelgen.core.ir.equations import Equations

PASSES = (
    REFUSE_BEYOND_VERILOG_A,
    Pass("found-junctions", "a limiter on each inner junction of a module that declares none", mark_found_junctions),
    Pass.of_equations("lagging", "a limited voltage across each resistor whose slopes may lag", lag_resistors),
    Pass.of_equations("resistors", "each resistor as a current, a noise and a short", Equations.expand_resistors),
    Pass.of_equations("declarations", "no declaration but the junctions'", keep_only_junctions),
    Pass.of_equations(
        "stored-heat", "a thermal pin's stored heat differentiated on an inner node", isolate_stored_heat
    ),
    Pass.of_equations("noise-charges", "no linear load on a noise that a charge carries", keep_noise_in_charges),
    Pass.of_equations("powers", "whole powers as products", unroll_powers),
    Pass.of_equations("parallel", "one current and one charge for each pair of nodes", merge_parallel),
    Pass.of_equations("orientation", "one direction for each pair of nodes", orient_branches),
    Pass("uic", "a limiter on each inner voltage that a charge reads", start_charges_from_pins),
    Pass.of_equations("negations", "each negated condition as its opposite", without_negations),
    Pass.of_equations("regroup-again", "the new terms combined by stage", regroup),
    Pass.of_equations("choices", "a sum of choices on one condition as one choice", join_choices),
    Pass.of_equations("numbers", "each long number as the value of its short formula", round_to_formulas),
    Pass.of_equations("reciprocals", "no two constant factors whose product is 1", break_reciprocal_pairs),
)
