"""`convert`: a netlist with chosen transistors that heat themselves."""

from collections.abc import Mapping, Sequence

from modelgen.core.card import Value
from modelgen.core.errors import InputError
from modelgen.core.files import PathLike
from modelgen.simulation.drivers.process import TIME_LIMIT, locate
from modelgen.studies.circuit.conversion.folder import write_folder
from modelgen.studies.circuit.conversion.netlist import Conversion
from modelgen.studies.circuit.conversion.planning import ROUTES, plan_conversion
from modelgen.studies.circuit.conversion.proof import AGREES, DIFFERS, prove_start
from modelgen.studies.circuit.conversion.trials import Trials
from modelgen.studies.circuit.heat.request import HeatRequest
from modelgen.studies.circuit.thermal_options import listed

__all__ = ["ROUTES", "convert", "hand_over"]


def convert(
    deck: PathLike,
    directory: PathLike,
    *,
    heat: Sequence[str] | str,
    set: Mapping[str, Value] | None = None,
    to: str | None = None,
    sinks: Sequence[str] = (),
    thermal: Sequence[PathLike] = (),
    force: bool = False,
) -> Conversion:
    """Write a deck in which chosen devices heat themselves, with all that it loads.

    Args:
        deck: The netlist, which is not changed.
        directory: Where the files go.
        heat, set, sinks, thermal: As for `temperatures`. `set` takes any parameter of the models.
        to: "osdi" or "ngspice". By default, the first if this machine runs it.
        force: Replace files that were edited.

    Returns:
        A conversion, with `paths`, `notes` and `warnings`.

    Raises:
        InputError: If the deck holds what a heated device would not follow.
        ModelgenError: If the converted deck differs from the original at `rth` = 0.

    Example:
        print(mg.convert("examples/stage.cir", "hot", heat="Q1", set={"rth": 200}, to="ngspice").paths)
    """
    request = HeatRequest(listed(heat), set or {}, listed(sinks), listed(thermal))
    return hand_over(plan_conversion(deck, request, to), directory, force)


def hand_over(conversion: Conversion, directory: PathLike, force: bool) -> Conversion:
    """Writes it, once it is proved."""
    place = str(conversion.original)
    if locate("ngspice"):
        found = prove_start(Trials(conversion, TIME_LIMIT))
        if found.status == DIFFERS:
            how = found.remark if found.difference is None else f"{found.where} is off by {found.difference:.2g}"
            cause = f"without heat, the converted deck differs from the original in {found.analysis}: {how}"
            raise InputError(cause, "heat fewer devices, or use `modelgen temperatures`, which converts nothing", place)
        if found.status != AGREES and conversion.original_needs_start:
            cause = "the original has an operating point only by ngspice's fallback on a transient, which hides runaway"
            raise InputError(cause, "give each node a DC path to ground, as with .options rshunt=1e12", place)
        if found.status != AGREES:
            cause = f"the conversion cannot be proved: {found.remark}"
            raise InputError(cause, "make the deck run in ngspice first", place)
        conversion.notes.append(f"without heat, it agrees with the original in {found.analysis}")
    else:
        conversion.warnings.append("ngspice is not installed, so the conversion is not proved")
    name = conversion.original.name
    conversion.paths = write_folder(directory, conversion.files(), name, conversion.inputs, force, deck=True)
    return conversion
