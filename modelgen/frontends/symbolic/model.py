"""`Model`: the object that an author fills in, one call for each equation."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar, cast

from modelgen.core.arguments import Bound, checked
from modelgen.core.errors import InputError
from modelgen.core.ir.device import Device, DeviceSource, Recipes
from modelgen.core.ir.equations import Equations, Quantity, Role, Short
from modelgen.frontends.symbolic import building_blocks, roles, self_heating
from modelgen.frontends.symbolic.assemble import assemble
from modelgen.frontends.symbolic.callers import author_place
from modelgen.frontends.symbolic.compose import add_instance
from modelgen.frontends.symbolic.draft import Draft
from modelgen.frontends.symbolic.functions import NoiseLaw, Term
from modelgen.frontends.symbolic.thermal_node import HIGHEST, LOWEST

Method = TypeVar("Method", bound=Callable[..., Any])


def _placed(method: Method) -> Method:
    """Report a mistake at the author's own line, and forget the device assembled before this call."""
    method = checked(method, leave=(Term, NoiseLaw, NoiseLaw | None))

    @functools.wraps(method)
    def call(self: Model, *args: Any, **options: Any) -> Any:
        self._assembled = None
        try:
            return method(self, *args, **options)
        except InputError as error:
            raise error.at(author_place()) from None

    return cast(Method, call)


@checked
class Model:
    """A device: pins, parameters, named quantities, and the currents and charges between its nodes.

    A node's symbol stands for its potential, so `a - c` is a voltage. 0 stands for ground.
    """

    def __init__(self, name: str, description: str = "") -> None:
        self.name, self.description = name, description
        self._draft = Draft(name)
        self._assembled: Device | None = None

    @_placed
    def pins(self, names: str, thermal: bool = False) -> tuple[Term, ...]:
        """Declare pins, in order, from names separated by spaces."""
        role = Role.THERMAL if thermal else Role.ELECTRICAL
        return tuple(self._draft.add_node(name, role, pin=True) for name in names.split())

    @_placed
    def node(self, name: str, thermal: bool = False) -> Term:
        return self._draft.add_node(name, Role.THERMAL if thermal else Role.ELECTRICAL)

    @_placed
    def unknown(self, name: str) -> Term:
        """Declare a value that `constraint` defines implicitly. Scale it to be of order 1."""
        return self._draft.add_node(name, Role.IMPLICIT)

    @_placed
    def parameter(
        self,
        name: str,
        default: Term,
        unit: str = "",
        description: str = "",
        *,
        gt: Bound | None = None,
        ge: Bound | None = None,
        lt: Bound | None = None,
        le: Bound | None = None,
        choices: Sequence[int] = (),
        typical: tuple[Bound, Bound] | None = None,
        aliases: str = "",
        instance: bool = False,
    ) -> Term:
        """Declare a parameter.

        Its default is a number, text such as "1pF", an expression of earlier parameters, or None: not given.
        """
        return self._draft.new_parameter(
            name, default, unit, description, gt=gt, ge=ge, lt=lt, le=le, choices=choices, typical=typical,
            aliases=aliases, instance=instance,
        )  # fmt: skip

    @_placed
    def define(
        self, name: str, value: Term, unit: str = "", description: str = "", output: bool = False, flow: bool = False
    ) -> Term:
        """Name a quantity. The name is kept in the exports; with `output`, simulators report it.

        `flow` declares it a current or a power, which lets the subcircuit share it and so run faster.
        """
        number = self._draft.translate.number(value)
        return self._draft.add_quantity(Quantity(name, number, unit, description, output, flow=flow), value)

    @_placed
    def temperature(self) -> Term:
        """The device's temperature in K: the simulator's plus `dtemp`, plus the rise after `self_heating`."""
        return self_heating.device_temperature(self._draft)

    @_placed
    def self_heating(self, rth: Term = 0, cth: Term = 0, low: float = LOWEST, high: Bound = HIGHEST) -> Term:
        """Add the pin dt, with rth, cth and alpha_th, heated by every dissipating branch.

        `rth` and `cth` are those parameters' defaults.
        Returns the device's temperature, which is limited to `low`..`high` K while rth > 0.
        """
        return self_heating.add_self_heating(self._draft, rth, cth, low, high)

    @_placed
    def junction_voltage(
        self,
        name: str,
        anode: Term,
        cathode: Term,
        saturation_current: Term,
        ideality: Term = 1,
        polarity: Term = 1,
        starts_on: bool = True,
    ) -> Term:
        """Name polarity * (anode - cathode), have simulators limit its Newton steps, and put their gmin across it.

        With `starts_on`, a cold start first takes it to conduct. A junction that is usually off does better without.
        """
        return building_blocks.add_junction(
            self._draft, name, anode, cathode, saturation_current, ideality, polarity, starts_on
        )

    @_placed
    def leakage(self, a: Term, b: Term, when: Term = True) -> None:
        """The simulator's gmin between a and b, which keeps a node from floating while the device is off."""
        building_blocks.add_leakage(self._draft, a, b, when)

    @_placed
    def short(self, a: Term, b: Term, when: Term) -> None:
        """Collapse a and b into one node where a condition on the parameters holds."""
        self._draft.branches.append(Short(*self._draft.ends(a, b), self._draft.switch(when)))

    @_placed
    def current(self, a: Term, b: Term, value: Term, noise: NoiseLaw | None = None, dissipates: bool = True) -> None:
        """A current from a to b, or a heat flow between thermal nodes."""
        building_blocks.add_current(self._draft, a, b, value, dissipates)
        if noise:
            building_blocks.add_noise(self._draft, a, b, noise)

    @_placed
    def charge(self, a: Term, b: Term, value: Term) -> None:
        """A charge on a, with its opposite on b, or stored heat on a thermal node."""
        building_blocks.add_charge(self._draft, a, b, value)

    @_placed
    def noise(self, a: Term, b: Term, law: NoiseLaw, name: str = "") -> None:
        """A noise current between a and b: `shot(...)`, `white(...)` or `flicker(...)`."""
        building_blocks.add_noise(self._draft, a, b, law, name)

    @_placed
    def noise_source(self, name: str, law: NoiseLaw) -> Term:
        """A noise as a value. The currents, charges and voltages that use it carry noise that is fully correlated."""
        return building_blocks.add_noise_source(self._draft, name, law)

    @_placed
    def voltage(
        self, a: Term, b: Term, value: Term, flux: Term = 0, current: Term = None, dissipates: bool = True
    ) -> Term:
        """Hold a - b at value + d(flux)/dt. Returns the current from a to b, in one device of the `m`.

        If the value or the flux depends on that current, declare it with `unknown` and pass it as `current`.
        """
        return building_blocks.add_voltage(self._draft, a, b, value, flux, current, dissipates)

    @_placed
    def inductor(self, a: Term, b: Term, inductance: Term) -> Term:
        """An inductor, which is a short at 0 H. Returns the current from a to b, in one device of the `m`."""
        return building_blocks.add_inductor(self._draft, a, b, inductance)

    @_placed
    def resistor(self, a: Term, b: Term, resistance: Term, shorted: Term = None) -> None:
        """A resistor with heat and thermal noise. Its nodes collapse into one where the resistance is 0.

        If the resistance varies with bias or temperature, give that condition on the parameters as `shorted`.
        """
        building_blocks.add_resistor(self._draft, a, b, resistance, shorted)

    @_placed
    def constraint(self, unknown: Term, residual: Term, stored: Term = 0) -> None:
        """Define an unknown by residual + d(stored)/dt = 0. Let the residual rise with the unknown."""
        building_blocks.add_constraint(self._draft, unknown, residual, stored)

    @_placed
    def delay(self, name: str, value: Term, seconds: Term) -> Term:
        """`value`, delayed by a Padé 2/2 all-pass network: within 2e-3 of a true delay up to ωτ = 1."""
        return building_blocks.add_delay(self._draft, name, value, seconds)

    @_placed
    def instance(
        self, name: str, part: DeviceSource, nodes: Sequence[Term], share_parameters: bool = False, **values: Term
    ) -> None:
        """Place another model between `nodes`. Its names gain the prefix `name_`, and `values` fix its parameters.

        With `share_parameters`, its other parameters keep their names, and so are common to such instances.
        """
        add_instance(self._draft, name, part.device(), nodes, share_parameters, values)

    @_placed
    def limit(self, name: str, value: Term, bound: Term, unit: str = "") -> None:
        """Flag results in which `value` exceeds `bound`, as `name`. A bound of 0 is no limit."""
        self._draft.add_limit(name, value, bound, unit)

    @_placed
    def terminals(self, *, output: Term, common: Term, input: Term = None, polarity: Term = 1) -> None:
        """State the pins' parts: a transistor's collector or drain, emitter or source, and base or gate.

        `polarity` is -1 for a PNP or a p-channel device. A two-terminal device has no `input`.
        """
        roles.declare_terminals(self._draft, output, common, input, polarity)

    @_placed
    def readings(
        self, *, output_current: Term = None, series_resistance: Term = None, barrier_voltage: Term = None
    ) -> None:
        """State which named quantities `fingers` and `multiplier` report."""
        stated = {"output_current": output_current, "series_resistance": series_resistance}
        roles.declare_readings(self._draft, stated | {"barrier_voltage": barrier_voltage})

    @_placed
    def bias_range(self, pin: Term, low: float, high: float) -> None:
        """State the volts that a pin works over, against the last electrical pin. The checks' benches use them."""
        node = self._draft.nodes.get(self._draft.node_name(pin))
        if not (node and node.pin and low < high):
            raise InputError("bias_range takes a pin, its lowest voltage and then its highest")
        self._draft.bias_ranges[node.name] = (float(low), float(high))

    @_placed
    def accept_jumps(self, *quantities: Term) -> None:
        """Tell the checks that these quantities jump in value or slope on purpose."""
        self._draft.accepted_jumps |= {str(quantity) for quantity in quantities}

    @_placed
    def bench(self, maker: Method) -> Method:
        """Decorate a function that takes a card and returns a `Bench`, or several, for `check` to run as well."""
        recipes = self._draft.recipes
        self._draft.recipes = replace(recipes, added_benches=(*recipes.added_benches, maker))
        return maker

    @_placed
    def extraction(self, planner: Method) -> Method:
        """Decorate a function that takes the starting card and the measured curves, and returns an `Extraction`.

        `fit` then needs no `--free`.
        """
        self._draft.recipes = replace(self._draft.recipes, extraction=planner)
        return planner

    @_placed
    def use_recipes(self, recipes: Recipes) -> None:
        """Attach a shipped model's own cards, benches and default sweeps. This is not for authors, and may change."""
        self._draft.recipes = replace(recipes, added_benches=self._draft.recipes.added_benches)

    def device(self) -> Device:
        """The model as the plain data that the rest of modelgen reads."""
        if not self._assembled or (self._assembled.name, self._assembled.description) != (self.name, self.description):
            self._assembled = replace(assemble(self._draft, self.name, self.description), latest=self.device)
        return self._assembled

    def equations(self, sink_pin: bool = False) -> Equations:
        return self.device().equations(sink_pin)
