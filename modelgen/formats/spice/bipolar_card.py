"""A library's bipolar .model statement as a card of a Gummel-Poon model."""

from dataclasses import replace

from modelgen.core.errors import InputError
from modelgen.core.ir.expr import const
from modelgen.formats.spice.assignments import Pair, read_number
from modelgen.formats.spice.built_in_card import BuiltInReader
from modelgen.formats.spice.lacking import INERT, RATINGS, SWITCHES, UNSUPPORTED
from modelgen.formats.spice.library import ModelStatement

KINDS = {"npn": {"type": 1}, "pnp": {"type": -1}, "lpnp": {"type": -1, "subs": -1}}
_LEVELS = {4: "VBIC", 9: "VBIC", 6: "MEXTRAM", 8: "HICUM", 504: "MEXTRAM"}
_RENAMED = {"t_measured": "tnom"}
_SMALLEST_RCO = 0.01


class BipolarReader(BuiltInReader):
    _kinds, _device, _choice = KINDS, "a Gummel-Poon bipolar transistor", "an NPN or PNP card"
    _passed_over, _unsupported, _switches = RATINGS | INERT, UNSUPPORTED, SWITCHES

    def _name(self, written: str) -> str | None:
        return self._blank.spellings.get(_RENAMED.get(written, written))

    def _start(self, found: ModelStatement, kind: str) -> None:
        if not {"type", "is", "bf"} <= self._blank.parameters.keys():
            cause, hint = f"{self._blank.device.name} cannot take a SPICE card", "use the model gummel_poon"
            raise InputError(cause, hint if kind in KINDS else "use diode or vdmos", found.statement.place())
        super()._start(found, kind)

    def _take_level(self, level: Pair, found: ModelStatement) -> None:
        if (number := self._evaluator.value(level, found.scope)) not in (0, 1, 2):
            cause = f"{found.name} is a level {number:g} ({_LEVELS.get(number, 'unknown')}) card"  # type: ignore[call-overload]
            raise InputError(cause, "only level 1, Gummel-Poon, is supported", level.place)

    def _states_the_kind(self, pair: Pair) -> bool:
        text = (pair.text or "").lower()
        if pair.name not in ("npn", "pnp") and (pair.name != "type" or read_number(text)):
            return False
        stated = text if pair.name == "type" else "" if text in ("0", "no") else pair.name
        if stated in KINDS and KINDS[stated]["type"] != self._entries["type"].value.data:
            cause = f"the card is called both NPN and PNP, here {stated.upper()}"
            self._faults["type"] = InputError(cause, "remove the wrong one", pair.place)
        return True

    def _note_unknown(self, pair: Pair) -> None:
        if pair.name != "dcap":
            super()._note_unknown(pair)
            return
        if read_number(pair.text or ""):
            self._written[pair.name] = pair.text or ""
        if pair.text not in ("1", "1.0"):
            self._notes.append(f"{pair.place}: dcap is ignored, as in ngspice; HSPICE's forward capacitances differ")

    def _mend(self) -> None:
        entries = self._entries
        if "rco" in entries and entries["rco"].value.data < _SMALLEST_RCO:
            self._notes.append(f"{entries['rco'].place}: rco is raised to {_SMALLEST_RCO}, as ngspice does")
            entries["rco"] = replace(entries["rco"], value=const(_SMALLEST_RCO))
        if "rbm" in entries and entries["rbm"].value.data > (entries["rb"].value.data if "rb" in entries else 0):
            self._notes.append(f"{entries['rbm'].place}: rbm is above rb; it is used as ngspice would")
        if "subs" in entries and entries["subs"].value.data not in (1, -1):
            self._notes.append(
                f"{entries.pop('subs').place}: subs is neither 1 nor -1; its default is used, as in ngspice"
            )
