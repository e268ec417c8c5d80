"""A library's VDMOS .model statement as a card of the power MOSFET."""

from collections.abc import Mapping
from dataclasses import replace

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
    _kinds = {"vdmos": {"type": 1}, "vdmosn": {"type": 1}, "vdmosp": {"type": -1}}  # noqa: RUF012
    _device, _choice = "a VDMOS power MOSFET", "a VDMOS card"
    _passed_over = (*_RATINGS.split(), *_UNUSED)
    _unsupported = {"l": 1, "w": 1, "bvtc": 0, "t_abs": None, "trise": 0}  # noqa: RUF012
    _switches = {"ibv": ["bv"], "nbv": ["bv"], "af": ["kf"]}  # noqa: RUF012
    _renamed = {"m": "mj"}  # noqa: RUF012

    def _start(self, found: ModelStatement, kind: str) -> None:
        super()._start(found, kind)
        self._place = found.statement.place()

    def _read(self, found: ModelStatement) -> None:
        self._statement, self._channel = found, ""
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
        if pair.name != "cgso" or "cgs" in self._entries:
            super()._note_unknown(pair)
        elif self._scopes is None:
            self._take("cgs", replace(pair, name="cgs"), self._statement)
            self._notes.append(f"{pair.place}: cgso is read as cgs; ngspice would ignore it")
        else:
            self._notes.append(f"{pair.place}: cgso is ignored, as in ngspice; write cgs if that is meant")

    def _mend(self) -> None:
        values = {name: entry.value.data for name, entry in self._entries.items()}
        stated = {*values, *self._replaced}
        if self._scopes is None and (lacking := [name for name in BORROWED_DEFAULTS if name not in stated]):
            self._notes.append(
                f"{self._place}: the card has no {', '.join(lacking)}; the default is ngspice 44's, "
                "which is that of a 100 V, 30 A part"
            )
        if values.get("rq") and values.get("vq") == 0:
            raise InputError("rq cannot act with vq=0", "give vq, or add rq to rd", self._entries["vq"].place)
        if values.get("fc", 0.5) * values.get("vj", 0) > _HIGHEST_EDGE:
            entry, bounded = self._entries["vj"], _HIGHEST_EDGE / values.get("n", 1)
            if self._scopes is None:
                self._notes.append(f"{entry.place}: vj is used as written; ngspice would lower it to {bounded:.3g}")
            else:
                self._notes.append(f"{entry.place}: vj is lowered to {bounded:.3g}, as ngspice does")
                self._entries["vj"] = replace(entry, value=const(bounded))
        if self._scopes is None and (assumed := assumed_laws({**values, **dict.fromkeys(self._replaced, 1)})):
            self._notes.append(f"{self._place}: {assumed}")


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
