"""Each repeated law as an analog function."""

from collections.abc import Mapping, Sequence

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.compiler.backends.term_names import common_stem, law_name, name_variables, owners
from modelgen.compiler.backends.veriloga.analog_block import Statements
from modelgen.compiler.backends.veriloga.laws import Law
from modelgen.compiler.backends.veriloga.layout import comment, declare, statement
from modelgen.compiler.backends.veriloga.printer import VerilogPrinter
from modelgen.compiler.passes.schedule import schedule

_LISTED = 6  # quantities, in a function's comment


def analog_functions(
    laws: Sequence[Law],
    descriptions: Mapping[str, str],
    names: Namespace,
    local_names: Namespace,
    printer: VerilogPrinter,
) -> list[list[str]]:
    """Names each law in `names`. Its own variables keep clear of `local_names`."""
    for law in laws:
        wishes = [law_name(law.served, [descriptions.get(user, "") for user in law.served]), law_name(law.served, [])]
        wishes += [f"{law.served[0]}_{ending}" for ending in ("law", "outer_law", "second_law")]
        printer.symbols[law.symbol] = local_names.claim(names.claim(next(filter(names.is_free, wishes), wishes[0])))
    return [_function(law, local_names.copy(), printer) for law in laws]


def _function(law: Law, names: Namespace, printer: VerilogPrinter) -> list[str]:
    served = law.served
    name = printer.symbols[law.symbol]
    stem = name.removesuffix("_law")
    parts = owners([law.body], {law.body: stem})
    for placeholder, words in law.inputs.items():
        part = parts[placeholder][1] or "value"
        shared = common_stem(words)
        wishes = [shared, f"{shared}_in", f"{words[0]}_in"] if shared and all(words) else []
        wishes += [part, *(f"{order}_{part}" for order in ("second", "third", "fourth", "fifth"))]
        printer.symbols[placeholder] = names.claim(next(filter(names.is_free, wishes), part))
    inputs = {placeholder: printer.symbols[placeholder] for placeholder in law.inputs}
    steps = schedule([law.body], [law.body])
    variables = name_variables(steps, inputs | {law.body: stem}, {}, names) | {law.body: name}
    listed = ", ".join(served[:_LISTED]) + (f" and {len(served) - _LISTED} more" if len(served) > _LISTED else "")
    return [
        *comment(f"The law that is repeated in {listed}", 1),
        *statement(f"analog function real {name};", 1),
        *declare("input", list(inputs.values()), 2),
        *declare("real", list(inputs.values()), 2),
        *declare("real", [variable for variable in variables.values() if variable != name], 2),
        *statement("begin", 2),
        *Statements(steps, variables, {}, {name}, printer).lines(3),
        *statement("end", 2),
        *statement("endfunction", 1),
    ]
