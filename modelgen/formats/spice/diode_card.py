"""A library's D card, as SPICE, PSpice and LTspice write it."""

from modelgen.core.errors import InputError
from modelgen.formats.spice.assignments import Pair
from modelgen.formats.spice.built_in_card import BuiltInReader
from modelgen.formats.spice.library import ModelStatement

_NOT_IN_NGSPICE = ("tbv1", "tbv2", "tikf", "ibvl", "nbvl")  # PSpice and LTspice act on these
_KINDS: dict[str, dict[str, float]] = {"d": {}}
_NOTES = frozenset("mfg vpk ipk iave irms diss fv_max bv_max id_max te_max pd_max rth0 cth0".split())  # noqa: SIM905
# These act only through something that is refused in its own right: tlev=2, tunnelling, or level 3.
_INERT = frozenset("gap1 gap2 ntun xtitun keg lm lp wm wp xom xoi xm xp xw".split())  # noqa: SIM905
_IDEAL = frozenset("ron roff vfwd vrev rrev ilimit revilimit epsilon revepsilon".split())  # noqa: SIM905
# Other simulators act on these. Each has the value that does nothing, if there is one.
_UNSUPPORTED: dict[str, float | None] = {
    **dict.fromkeys(("jtun", "jtunsw", "isw", "rsw", "expli", "t_rel_global", "t_rel_local", "trise"), 0),
    **{"t_abs": None, "vp": None},
}
_SWITCHES = {
    name: switches.split()
    for switches, names in {
        "isr": "nr",
        "jsw": "ns",
        "bv": "ibv nbv ibvl",
        "ibvl": "nbvl",
        "cjo isr": "vj mj",
        "cjo": "fc",
        "cjp": "php mjsw fcs",
        "kf": "af",
    }.items()
    for name in names.split()
}
LEAST_IS = 1e-28  # A: ngspice's default epsmin


class DiodeReader(BuiltInReader):
    _kinds, _device, _choice = _KINDS, "a junction diode", "a D card"
    _passed_over, _unsupported, _switches = _NOTES | _INERT, _UNSUPPORTED, _SWITCHES
    _card_names = {"m": "mj", "t_measured": "tnom", "vb": "bv", "vrb": "bv", "var": "bv"}  # noqa: RUF012
    _letters, _noun = "dqmjz", "semiconductor"

    def _take_level(self, level: Pair, found: ModelStatement) -> None:
        if (number := self._evaluator.value(level, found.scope)) != 1:
            what = {2: " (Fowler-Nordheim)", 3: " (geometric)"}.get(number, "")  # type: ignore[call-overload]
            raise InputError(f"{found.name} is a level {number:g}{what} card", "only level 1 is supported", level.place)

    def _states_the_kind(self, pair: Pair) -> bool:
        """LTspice's type=Schottky is a note for its list of parts."""
        if pair.name in _IDEAL and pair.text:
            cause = f"this card has {pair.name}, so it is LTspice's ideal diode, with no junction or temperature law"
            raise InputError(cause, "choose a card with is and n", pair.place)
        return pair.name == "type"

    def _mend(self) -> None:
        entries = self._entries
        dropped = {name: entries.pop(name) for name in _NOT_IN_NGSPICE if name in entries}
        if names := [name for name, entry in dropped.items() if entry.value.data and name not in self._replaced]:
            settings = " ".join(f"--set {name}={dropped[name].value.data:g}" for name in names)
            self._notes.append(
                f"{dropped[names[0]].place}: {', '.join(names)}: ignored, as in ngspice; to follow PSpice, {settings}"
            )
        if "is" in entries and entries["is"].value.data < LEAST_IS:
            self._notes.append(f"{entries['is'].place}: ngspice's own diode raises is to {LEAST_IS:g}")
        if "bv" in entries and not entries["bv"].value.data:
            self._notes.append(f"{entries['bv'].place}: bv=0 is taken as no breakdown; ngspice's breaks down at 0 V")
