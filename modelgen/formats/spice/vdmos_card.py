"""A library's VDMOS .model statement as a card of the power MOSFET."""

from collections.abc import Mapping

from modelgen.core.card import Entry
from modelgen.core.errors import InputError
from modelgen.core.ir.expr import const
from modelgen.formats.spice.assignments import Pair
from modelgen.formats.spice.built_in_card import BuiltInReader
from modelgen.formats.spice.library import ModelStatement

# Since version 40, ngspice takes these from an IRF540 or IRF9540. Before, kp was 1 and the others 0.
BORROWED_DEFAULTS = ("vto", "kp", "cgs", "cgdmin", "cgdmax", "cjo")
_CHANNELS = {"nchan": 1, "pchan": -1}
_RATINGS = "mfg vds ron qg vgs_max vgd_max vds_max vgsr_max vgdr_max pd_max id_max idr_max te_max rth_ext derating"
_UNUSED = ("phi", "rthjc", "rthca", "cthj")  # by ngspice too, unless the line says `thermal`
_LEAST_IS = 1e-28
_HIGHEST_EDGE = 2.5  # V: ngspice's bound on fc * vj


class VdmosReader(BuiltInReader):
    _kinds = {"vdmos": {"type": 1}, "vdmosn": {"type": 1}, "vdmosp": {"type": -1}}
    _device, _choice = "a VDMOS power MOSFET", "a VDMOS card"
    _passed_over = (*_RATINGS.split(), *_UNUSED)
    _unsupported = {"l": 1, "w": 1, "bvtc": 0, "t_abs": None, "trise": 0}
    _switches = {"ibv": ["bv"], "nbv": ["bv"], "af": ["kf"]}
    _card_names = {"m": "mj"}

    def _start(self, found: ModelStatement, kind: str) -> None:
        super()._start(found, kind)
        self._place = found.statement.place()

    def _read(self, found: ModelStatement) -> None:
        self._channel = ""
        super()._read(found)

    def _states_the_kind(self, pair: Pair) -> bool:
        word = pair.name or (pair.text or "").lower()
        if word not in _CHANNELS:
            return False
        if self._channel not in ("", word):
            raise InputError("the card is called both nchan and pchan", "remove the wrong one", pair.place)
        self._channel = word
        self._entries["type"] = Entry(const(_CHANNELS[word]), "library", place=pair.place)
        return True

    def _value(self, name: str, pair: Pair, found: ModelStatement) -> float:
        value = super()._value(name, pair, found)
        if name == "is" and value == 0:
            self._notes.append(f"{pair.place}: is=0 is raised to {_LEAST_IS}, as ngspice does")
            return _LEAST_IS
        return abs(value) if name == "bv" else value  # a p-channel's is often negative

    def _note_unknown(self, pair: Pair) -> None:
        if pair.name == "cgso":
            self._notes.append(f"{pair.place}: cgso is ignored, as in ngspice; --set cgs= if that is meant")
        else:
            super()._note_unknown(pair)

    def _mend(self) -> None:
        values = {name: entry.value.data for name, entry in self._entries.items()}
        if lacking := [name for name in BORROWED_DEFAULTS if name not in {*values, *self._replaced}]:
            self._notes.append(
                f"{self._place}: the card has no {', '.join(lacking)}; the default is ngspice 44's, "
                "which is that of a 100 V, 30 A part"
            )
        if values.get("rq") and values.get("vq") == 0:
            raise InputError("rq cannot act with vq=0", "give vq, or add rq to rd", self._entries["vq"].place)
        if "vj" in values and (lowered := ngspice_vj({**self._blank.values, **values})) != values["vj"]:
            self._notes.append(f"{self._entries['vj'].place}: vj is so high that ngspice would take {lowered:.3g}")
        if assumed := assumed_laws({**values, **dict.fromkeys(self._replaced, 1)}):
            self._notes.append(f"{self._place}: {assumed}")


def ngspice_vj(values: Mapping[str, float]) -> float:
    return _HIGHEST_EDGE / values["n"] if values["fc"] * values["vj"] > _HIGHEST_EDGE else values["vj"]


def assumed_laws(values: Mapping[str, float]) -> str:
    """What a card with these values takes for granted as it heats, or nothing."""
    assumed = []
    if not any(values.get(name) for name in ("texp0", "trd1", "trd2", "trs1", "trs2")):
        assumed.append(
            "rd and rs do not rise with heat, so the on-resistance and its loss come out too low "
            "(texp0=2.3 suits silicon)"
        )
    if not values.get("tcvth"):
        assumed.append(
            "the threshold does not fall with heat, so the device never hogs current (tcvth=0.005 suits silicon)"
        )
    return f"the card lacks temperature coefficients: {'; '.join(assumed)}" if assumed else ""
