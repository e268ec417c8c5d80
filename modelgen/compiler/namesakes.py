"""Two cards of one library, such as BC847/PLP and BC847-PLP, may have the same legal name."""

import re
from pathlib import Path

from modelgen.core.card import Card
from modelgen.core.errors import InputError
from modelgen.core.files import one_line

_CARD_FIELD = re.compile(r"(?m)^(?:\*|//) Card: +(.*(?:\n(?:\*|//) {9}.*)*)")
_ORIGIN = re.compile(
    r"(?P<name>\S+); (?P<card>\S+?)(?:@(?P<number>[0-9]+))? from (?P<file>.+?)(?:;| \(frozen\)|$)",
)


def refuse_another_card(path: Path, content: bytes, card: Card) -> None:
    """Refuse to replace a file whose header names another card of this card's library."""
    if not (path.is_file() and (new := _origin(content))):
        return
    with path.open("rb") as file:
        old = _origin(file.read(4096))
    if not old or old["file"] not in {one_line(source.name) for source in card.inputs}:
        return
    renumbered = old["number"] and new["number"] and old["number"] != new["number"]
    if renumbered or old["name"].lower() != new["name"].lower():
        other = old["name"] + (f"@{old['number']}" if old["number"] else "")
        cause = f"this is the export of {other}, another card of {old['file']}, and would be overwritten"
        raise InputError(cause, "give this one another name with --name, or pass --force", str(path))


def _origin(content: bytes) -> re.Match[str] | None:
    field = _CARD_FIELD.search(content[:4096].decode(errors="replace"))
    return _ORIGIN.match(re.sub(r"\n\S+ +", " ", field[1]).strip()) if field else None
