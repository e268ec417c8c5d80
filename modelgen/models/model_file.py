"""Runs a user's model file, and reports its mistakes at the author's line."""

import hashlib
import sys
import traceback
import types
from functools import lru_cache
from pathlib import Path

from modelgen.core.errors import InputError
from modelgen.core.files import read_text
from modelgen.frontends.symbolic.model import Model
from modelgen.frontends.symbolic.symbols import BRANCH_HINT


def read_model(file: str, name: str) -> Model:
    """With no `name`, the file's only model."""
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
    path = Path(file).resolve()
    module = types.ModuleType("model_file_" + hashlib.sha256(bytes(path)).hexdigest()[:12])
    folder = str(path.parent)
    module.__file__, module.__package__, module.__path__ = file, module.__name__, [folder]
    sys.modules[module.__name__] = module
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
