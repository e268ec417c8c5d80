"""The options of `fit` that give a value for each file, or a value once."""

from modelgen.cli import options
from modelgen.core.errors import InputError, suggest
from modelgen.core.files import PathLike
from modelgen.formats.measurements.touchstone import is_touchstone


def single_values(given: tuple[str, ...], option: str = "--set") -> dict[str, str]:
    values: dict[str, str] = {}
    first_spelling: dict[str, str] = {}
    for text in given:
        ((name, value),) = options.pairs([text], option).items()
        known = first_spelling.setdefault(name.lower(), name)
        if values.setdefault(known, value) != value:
            raise InputError(f"{option} gives {name} both {values[known]} and {value}", "keep one")
    return values


def biases_by_file(files: tuple[str, ...], given: tuple[str, ...]) -> dict[PathLike, dict[str, str]]:
    """A bias that names no file is for the Touchstone files, or for every file if there are none."""
    unnamed = [file for file in files if is_touchstone(file)] or files
    pairs: dict[str, list[str]] = {}
    for text in given:
        named = max((file for file in files if text.startswith(f"{file}=")), key=len, default="")
        parts = text.removeprefix(f"{named}=" if named else "").split(",")
        if not named and parts[0].count("=") > 1:
            file = parts[0].partition("=")[0]
            hint = suggest(file, files, "write it as [FILE=]vbe=0.8,vce=1")
            raise InputError(f"--bias names {file}, which is not among the files", hint)
        if not all(part.count("=") == 1 for part in parts):
            raise InputError(f"cannot read --bias {text}", "write it as [FILE=]vbe=0.8,vce=1, with decimal points")
        for file in [named] if named else unnamed:
            pairs.setdefault(file, []).extend(parts)
    return {file: single_values(tuple(own), "--bias") for file, own in pairs.items()}


def temperatures_by_file(files: tuple[str, ...], given: tuple[str, ...]) -> dict[PathLike, float | str]:
    if any("=" in text for text in given):
        pairs = [(file, value) for file, _, value in (text.rpartition("=") for text in given)]
    elif len(given) in (0, 1, len(files)):
        pairs = list(zip(files, given * len(files) if len(given) == 1 else given, strict=False))
    else:
        raise InputError(
            f"there are {len(given)} temperatures for {len(files)} files", "give one for each, or FILE=VALUE"
        )
    found: dict[PathLike, float | str] = {}
    for file, value in pairs:
        if not file:
            raise InputError(f"--temperature {value} names no file, though another does", "write each as FILE=VALUE")
        if file not in files:
            raise InputError(f"--temperature names {file}, which is not among the files", suggest(file, files))
        if found.setdefault(file, value) != value:
            raise InputError(f"--temperature gives {file} both {found[file]} and {value}", "keep one")
    return found
