"""Thermal networks as ordinary models. Each ends on the pin `sink`, which needs a path to ground."""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from itertools import combinations

import numpy as np

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.frontends.symbolic.model import Model
from modelgen.frontends.symbolic.thermal_node import ThermalNode

MAX_LAYERS, MAX_FOSTER_TERMS, MAX_DEVICES = 500, 50, 64
Matrix = Sequence[Sequence[float]] | np.ndarray


def _numbers(values: object, what: str, dimensions: int, most: int) -> np.ndarray:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.array(np.nan)
    if array.ndim != dimensions or not array.size or not np.isfinite(array).all():
        raise InputError(f"{what} must be {'a list' if dimensions == 1 else 'equal rows'} of numbers")
    if len(array) > most:
        raise InputError(f"{what} has {len(array)} entries, over the limit of {most}")
    return array


def cauer(r: Sequence[float], c: Sequence[float], alpha_th: float = 0, name: str = "cauer") -> Model:
    """A ladder from `dt` to `sink`, after Rizzoli et al., IEEE MTT-S Digest 1997, p. 367.

    Args:
        r: Each layer's resistance onward, in K/W.
        c: Each layer's capacity to the ambient, in J/K.
        alpha_th: The first layer's conductivity falls as T^-alpha_th. The others are linear.
        name: Of the model.

    Returns:
        A `Model`.

    Raises:
        InputError: If the lists differ in length, or hold an impossible value.

    Example:
        package = mg.cauer([0.5, 1.0], [1e-3, 0.1])
    """
    resistances, capacitances = _numbers(r, "r", 1, MAX_LAYERS), _numbers(c, "c", 1, MAX_LAYERS)
    if len(resistances) != len(capacitances) or resistances.min() <= 0 or capacitances.min() < 0:
        raise InputError("a ladder needs one r above 0 and one c of at least 0 for each layer")
    model = Model(name, "Cauer thermal ladder; tie sink to 0 or to the next network")
    top, sink = model.pins("dt sink", thermal=True)
    nodes = [top, *(model.node(f"layer{n + 1}", thermal=True) for n in range(1, len(resistances))), sink]
    alpha = model.parameter(
        "alpha_th", alpha_th, "", "The first layer's conductivity falls as T^-alpha_th", ge=-5, le=5
    )
    for n, (resistance, capacitance) in enumerate(zip(resistances.tolist(), capacitances.tolist(), strict=True)):
        rth = model.parameter(f"r{n + 1}", resistance, "K/W", f"Thermal resistance of layer {n + 1}", gt=0)
        cth = model.parameter(f"c{n + 1}", capacitance, "J/K", f"Thermal capacitance of layer {n + 1}", ge=0)
        model.charge(nodes[n], 0, cth * nodes[n])
        if n:
            model.resistor(nodes[n], nodes[n + 1], rth)
        else:
            own = ThermalNode(top, model.temperature(), rth, cth, alpha)
            model.current(top, nodes[1], own.conducted_heat(nodes[1]))
    return model


def ladder_of(card: Card) -> tuple[list[float], list[float], float] | None:
    """The r, c and alpha_th of a card whose equations are those of `cauer`; else None."""
    layers = range(1, len(card.device.equations().nodes))
    try:
        r, c = ([card.values[f"{letter}{n}"] for n in layers] for letter in "rc")
        if cauer(r, c).device().equations().branches != card.device.equations().branches:
            return None
    except (KeyError, InputError):
        return None
    count = card.multiplicity
    return [each / count for each in r], [each * count for each in c], card.values["alpha_th"]


def foster(r: Sequence[float], tau: Sequence[float], name: str = "foster") -> Model:
    """A data sheet's Foster network, as the Cauer ladder of the same impedance, which can be chained.

    Args:
        r: In K/W.
        tau: In s.
        name: Of the model.

    Returns:
        A `Model`.

    Raises:
        InputError: If the lists differ in length, or hold an impossible value.

    Example:
        package = mg.foster([0.3, 1.2], [1e-3, 0.05])
    """
    resistances, constants = _numbers(r, "r", 1, MAX_FOSTER_TERMS), _numbers(tau, "tau", 1, MAX_FOSTER_TERMS)
    if len(resistances) != len(constants) or min(resistances.min(), constants.min()) <= 0:
        raise InputError("a Foster network needs one r and one tau, both above 0, for each term")
    ladder_r, ladder_c = [], []
    with localcontext(prec=1000):  # the continued fraction loses many digits at each step
        # The impedance is top/bottom: polynomials in s, highest power first.
        top, bottom = np.array([Decimal(0)]), np.array([Decimal(1)])
        for constant in np.unique(constants):
            pole, weight = np.array([Decimal(constant), Decimal(1)]), Decimal(resistances[constants == constant].sum())
            top, bottom = np.polyadd(np.convolve(top, pole), weight * bottom), np.convolve(bottom, pole)
        top = top[1:]
        while len(top):
            capacitance = bottom[0] / top[0]
            bottom = (bottom - capacitance * np.r_[top, [Decimal(0)]])[1:]
            resistance = top[0] / bottom[0]
            top = (top - resistance * bottom)[1:]
            ladder_r.append(float(resistance))
            ladder_c.append(float(capacitance))
    return cauer(ladder_r, ladder_c, name=name)


def resistance_matrix(matrix: Matrix) -> np.ndarray:
    """The matrix as an array, if it can describe a passive network."""
    array = _numbers(matrix, "the thermal resistance matrix", 2, MAX_DEVICES)
    if array.shape[0] != array.shape[1]:
        raise InputError(f"the thermal resistance matrix is {array.shape[0]} by {array.shape[1]}, not square")
    skew = np.abs(array - array.T)
    if skew.max() > 1e-9 * np.abs(array).max():
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        cause = f"the matrix is not symmetric: row {i + 1} has {array[i, j]:g} where row {j + 1} has {array[j, i]:g}"
        raise InputError(cause, "heat flow is reciprocal, so use the mean of each pair")
    eigenvalues = np.linalg.eigvalsh(array)
    if eigenvalues[0] <= 1e-12 * abs(eigenvalues[-1]):
        cause = f"the matrix is not positive definite: it has the eigenvalue {eigenvalues[0]:.3g}"
        raise InputError(cause, "each mutual resistance must be below the devices' own")
    return array


def matrix_of(card: Card) -> np.ndarray:
    """The K/W of a card of `coupling`."""
    count = len(card.device.pins) - 1
    conductances = np.diag([card.values[f"g{n + 1}"] for n in range(count)])
    for i, j in combinations(range(count), 2):
        conductances[np.ix_([i, j], [i, j])] += card.values[f"g{i + 1}_{j + 1}"] * np.array([[1, -1], [-1, 1]])
    return np.linalg.inv(conductances * card.multiplicity)


def coupling(matrix: Matrix, name: str = "coupling") -> Model:
    """A network with the pins dt1 to dtN and sink, for devices that warm one another.

    Args:
        matrix: In K/W. A watt into pin j raises pin i by matrix[i][j] over the sink.
        name: Of the model.

    Returns:
        A `Model`.

    Raises:
        InputError: If the matrix is not symmetric and positive definite.

    Example:
        pair = mg.coupling([[100, 30], [30, 100]])
    """
    conductances = np.linalg.inv(resistance_matrix(matrix))
    count = len(conductances)
    model = Model(name, "Thermal coupling network; tie sink to 0, and give each device on it rth = 1e12")
    *pins, sink = model.pins(" ".join(f"dt{n + 1}" for n in range(count)) + " sink", thermal=True)
    for i, pin in enumerate(pins):
        to_sink = model.parameter(f"g{i + 1}", float(conductances[i].sum()), "W/K", f"From dt{i + 1} to the sink")
        model.current(pin, sink, to_sink * (pin - sink))
    for i, j in combinations(range(count), 2):
        between = model.parameter(
            f"g{i + 1}_{j + 1}", -float(conductances[i, j]), "W/K", f"From dt{i + 1} to dt{j + 1}"
        )
        model.current(pins[i], pins[j], between * (pins[i] - pins[j]))
    return model
