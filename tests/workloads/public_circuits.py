"""The decks in the corpus's circuits/ folder, cut down to their operating points."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from modelgen.core.card import Card
from modelgen.models.catalog import list_cards, load

KIND = "public"
# So little heat runs the self-heated equations, and still leaves the isothermal built-in a fair judge.
_THERMAL_RESISTANCES = {"isothermal": 0, "self-heated": 0.1}
_LEFT_OUT = (
    r"^\.control.*?^\.endc",
    r"^\.(ac|dc|tran|pss|tf|sens|print|plot|save|width|opt|options|end)\b[^\n]*",
    r"[ \t]off[ \t]*$",
)


@dataclass(frozen=True)
class PublicCase:
    name: str
    cooling: str
    deck: str
    cards: dict[str, Card]
    kind: str = KIND


def public_decks(corpus: Path) -> list[Path]:
    return [path for path in sorted((corpus / "circuits").iterdir()) if path.suffix in (".cir", ".sp")]


def without_thermal_pins(deck: str) -> str:
    """A MOSFET's thermal pins would make the built-in's own start the thing under test."""
    return re.sub(r"(?im)^(m\S*(?: \S+){3}) \S+ \S+ (\S+) thermal", r"\1 \2", deck)


def _operating_point(deck: str) -> str:
    for pattern in _LEFT_OUT:
        deck = re.sub(pattern, "", deck, flags=re.IGNORECASE | re.MULTILINE | re.DOTALL)
    return f"{without_thermal_pins(deck)}\n.options acct\n.op\n.end\n"


def public_cases(corpus: Path, coolings: Collection[str] = tuple(_THERMAL_RESISTANCES)) -> Iterator[PublicCase]:
    for path in public_decks(corpus):
        deck = _operating_point(path.read_text(encoding="utf-8"))
        names = [name for name, kind, _ in list_cards(path) if kind in ("NPN", "PNP")]
        for cooling, rth in _THERMAL_RESISTANCES.items():
            if cooling in coolings:
                cards = {name.lower(): load("gummel_poon", f"{path}:{name}", {"rth": rth}) for name in names}
                yield PublicCase(path.name, cooling, deck, cards)
