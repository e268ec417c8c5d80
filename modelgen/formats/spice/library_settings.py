"""Settings that name a library's .param or a subcircuit's parameter. They act as the line that calls it would."""

from collections.abc import Mapping

from modelgen.core.arithmetic import names_in
from modelgen.core.card import Card, Value
from modelgen.core.errors import InputError
from modelgen.core.ir.parameter import MULTIPLICITY
from modelgen.core.units import parse_value
from modelgen.formats.spice.assignments import Pair, assignments
from modelgen.formats.spice.library import ModelStatement
from modelgen.formats.spice.scope import Scope
from modelgen.formats.spice.statements import Statement

TEMPER = "temper"  # SPICE's name for the ambient, in °C


def give_to_library(settings: Mapping[str, Value], blank: Card, found: ModelStatement, scope: Scope) -> dict[str, Pair]:
    """Returns the definition that each became, by its key. A card may also use a name that nothing defines."""
    line, given = Statement(found.statement.path, found.statement.line, ".param", ""), {}
    for key, value in settings.items():
        name = key.lower()
        homes = [each for each in scope.chain() if name in each.parameters or name in each.arguments]
        if name == MULTIPLICITY.name:  # outside a subcircuit, an m is more likely a grading
            homes = [each for each in homes if each.subcircuit]
        elif not homes and name not in blank.spellings and name in _words_of(found):
            homes = scope.chain()[-1:]
        if homes:
            given[key] = homes[0].arguments[name] = Pair(name, f"{number_of(key, value, blank):.17g}", line, 0)
    return given


def _words_of(found: ModelStatement) -> set[str]:
    pairs = assignments(found.statement, found.body)
    return {word for pair in pairs for word in names_in((pair.text or "").lower())}


def number_of(key: str, value: Value, blank: Card) -> float:
    if (name := blank.spellings.get(key.lower())) is None:
        try:
            return parse_value(str(value).removesuffix("C") if key.lower() == TEMPER else str(value))
        except InputError as error:
            raise InputError(f"{key}: {error.cause}", error.hint) from None
    if (term := blank.entry(name, value).value).op != "const":
        raise InputError(f"the library's values may depend on {key}, so it cannot be a formula", "give it a number")
    return float(term.data)
