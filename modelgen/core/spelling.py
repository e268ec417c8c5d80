"""Names as users type them."""

from collections.abc import Iterable


def own_spelling(word: str, names: Iterable[str]) -> str:
    """The name that the word is in any letter case. A word that fits none, or several, is left as it is."""
    alike = {name for name in names if name.lower() == word.lower()}
    return alike.pop() if len(alike) == 1 else word
