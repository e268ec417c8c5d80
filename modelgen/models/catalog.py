"""Finds a model and a card from the names that a user types."""

import hashlib
import importlib
import os
import sys
import traceback
import types
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from modelgen.cards.card import Card, Value
from modelgen.cards.spice.bipolar import read_bipolar_card
from modelgen.cards.spice.library import Library
from modelgen.cards.toml_card import read_card
from modelgen.errors import InputError, suggest
from modelgen.language.model import Model
from modelgen.language.symbols import BRANCH_HINT
from modelgen.models.multi_finger import Fingers
from modelgen.models.structure_file import read_structure
from modelgen.text.files import PathLike, read_text

BUILT_IN = ("hbt_gummel", "gummel_poon", "hbv")
_CARDS = Path(__file__).parent / "cards"


def shipped_cards(model_name: str) -> dict[str, Path]:
    files = sorted(_CARDS.glob("*.toml"))
    return {file.name.split(".")[1]: file for file in files if file.name.split(".")[0] == model_name}


def list_cards(library: PathLike | None = None, section: str | None = None) -> list[tuple[str, str, str]]:
    """Name, kind and whereabouts of each card in a SPICE library; with no library, of each shipped card."""
    if library is None:
        return [(name, model, load(model, name).description) for model in BUILT_IN for name in shipped_cards(model)]
    found = Library(library, section).models
    return [
        (each.name, " ".join(filter(None, (each.kind.upper(), each.base and f"AKO:{each.base}"))), each.where)
        for each in found
    ]


def is_built_in(model: Model) -> bool:
    return model.name in BUILT_IN and find_model(model.name) is model


def load(
    model: PathLike | Model,
    card: PathLike | None = None,
    set: Mapping[str, Value] | None = None,
    section: str | None = None,
) -> Card:
    """A model with its values.

    `model` is a built-in name, "file.py:name", a structure file or a Model. `card` is a shipped card's name,
    a TOML file, or "library-file:NAME", read from the library's `section` if it has several. `set` comes last.
    """
    if not isinstance(model, Model) and os.fspath(model).lower().endswith(".toml"):
        if card is not None or section is not None:
            raise InputError("a structure file holds its own values", "change them with --set", os.fspath(model))
        structure = load_structure(model)
        return (structure if isinstance(structure, Card) else structure.card()).set(set)
    found = model if isinstance(model, Model) else find_model(os.fspath(model))
    is_file = not isinstance(model, Model) and model not in BUILT_IN
    model_file = (Path(str(model).partition(".py:")[0].removesuffix(".py") + ".py"),) if is_file else ()
    if section is not None and (card is None or ":" not in os.fspath(card)):
        raise InputError("a section applies only to a SPICE library", "give the card as FILE:NAME")
    loaded = Card(found) if card is None else _find_card(found, os.fspath(card), section)
    return replace(loaded, inputs=loaded.inputs + model_file).set(set)


def load_structure(path: PathLike) -> Card | Fingers:
    def load_finger(folder: Path, model: str, card: str | None, values: Mapping[str, Value]) -> Card:
        if model.lower().endswith(".toml"):
            raise InputError("a finger cannot itself be a structure")
        return load_beside(folder, model, card, values)

    return read_structure(os.fspath(path), load_finger)


def load_beside(
    folder: Path, model: str, card: str | None, values: Mapping[str, Value], section: str | None = None
) -> Card:
    """`load`, for names that a file in `folder` holds: its paths start there."""
    card_text = card if card is None or card in shipped_cards(model) else str(folder / card)
    return load(model if model in BUILT_IN or "." not in model else str(folder / model), card_text, values, section)


def _find_card(model: Model, text: str, section: str | None) -> Card:
    shipped = shipped_cards(model.name)
    if text in shipped:
        return read_card(model, shipped[text])
    for at in (index for index, letter in enumerate(text) if letter == ":"):
        if not os.path.isfile(text) and os.path.isfile(text[:at]):
            return read_bipolar_card(model, Library(text[:at], section), text[at + 1 :])
    if text.lower().endswith(".toml"):
        return read_card(model, text)
    if os.path.exists(text):
        if ".model" in read_text(text).lower():
            raise InputError(
                "this is a SPICE library", f"name a card in it, as {text}:NAME; `modelgen list` shows them", text
            )
        return read_card(model, text)
    if ":" in text:
        raise InputError("cannot read the file: No such file", "check the path", text.rpartition(":")[0])
    for other in (name for name in BUILT_IN if text in shipped_cards(name)):
        raise InputError(f"{text} is a card of {other}, not of {model.name}")
    forms = f"give {' or '.join(shipped) + ', ' if shipped else ''}a .toml file, or LIBRARY-FILE:NAME"
    raise InputError(f"{model.name} has no card {text!r}, and there is no such file", suggest(text, shipped, forms))


def find_model(text: str) -> Model:
    if text in BUILT_IN:
        return importlib.import_module(f"modelgen.models.{text}").model  # type: ignore[no-any-return]
    file, _, name = (text, "", "") if text.endswith(".py") else text.rpartition(":")
    if not file.endswith(".py"):
        hint = suggest(text, BUILT_IN, f"use {', '.join(BUILT_IN)}, or FILE.py:NAME")
        raise InputError(f"there is no model {text!r}", hint)
    models = {key: value for key, value in _run_file(file, read_text(file)).items() if isinstance(value, Model)}
    if not name and len(models) == 1:
        return next(iter(models.values()))
    if name not in models:
        hint = f"it defines {', '.join(models)}" if models else "assign one, as in model = Model(...)"
        raise InputError(f"the file has no Model named {name or '(none given)'}", hint, file)
    return models[name]


@lru_cache(maxsize=32)
def _run_file(file: str, source: str) -> dict[str, object]:
    """A model file is the user's own program, so it is run like one, with its neighbours importable."""
    module = types.ModuleType("model_file_" + hashlib.sha256(file.encode(errors="replace")).hexdigest()[:12])
    module.__file__ = file
    sys.modules[module.__name__] = module
    folder = str(Path(file).resolve().parent)
    sys.path.insert(0, folder)
    try:
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise authors_mistake(error, file) from None
    finally:
        sys.path.remove(folder)
    return vars(module)


def authors_mistake(error: BaseException, file: str) -> InputError:
    """An exception from an author's code, as an error at the author's line."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    line = error.lineno if isinstance(error, SyntaxError) else lines[-1] if lines else None
    place, text = f"{file}:{line}" if line else file, str(error)
    if isinstance(error, InputError):
        return error.at(place)
    if "truth value" in text:
        return InputError("Python's if, and, or, min and max cannot decide a test on a symbol", BRANCH_HINT, place)
    if "convert expression to float" in text or "ufunc" in text:
        return InputError("a function from math or NumPy was given a symbol", "import that function from sympy", place)
    hint = "import it, or declare it first with parameter(), node() or define()" if isinstance(error, NameError) else ""
    return InputError(f"{type(error).__name__}: {getattr(error, 'msg', text)}", hint, place)
