"""A compiler for compact device models. `__init__.pyi` lists the public names; see docs/reference/python.md."""

import types

import lazy_loader

# Each name is imported on first use, so that an export does not wait for SciPy or Matplotlib.
_import, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    found = _import(name)
    if isinstance(found, types.FunctionType):  # a class declares its own checks
        from modelgen.core.arguments import checked

        found = checked(found)
        found.__module__ = __name__  # where pickle will look for it
    globals()[name] = found
    return found
