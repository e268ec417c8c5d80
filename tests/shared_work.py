"""Does work that many tests repeat only once: the compiler's passes, a bench's reference, and OpenVAF's compiles.

Each result is the real code's, is found by the content of its inputs, and lasts for one run of pytest.
"""

import hashlib
import os
import pickle
import threading
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from importlib import import_module

import numpy as np

from modelgen.checks.compare import Reference
from modelgen.core.ir.device import Device
from modelgen.simulation.circuits.circuit import Circuit
from modelgen.simulation.drivers import openvaf
from modelgen.simulation.drivers.process import require


def content(value):
    """A key that is equal for equal cards, circuits and options. A device counts by its identity."""
    if isinstance(value, Device):
        return value
    if isinstance(value, Circuit):
        return content(vars(value))
    if is_dataclass(value):
        return type(value), *(content(getattr(value, field.name)) for field in fields(value))
    if isinstance(value, Mapping):
        return tuple((name, content(each)) for name, each in value.items())
    if isinstance(value, list | tuple):
        return tuple(map(content, value))
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return value


def share_passes(patch):
    export = import_module("modelgen.compiler.export")
    run_passes, known = export.run_passes, {}

    def shared(program, passes):
        key = content((program.card, program.name, program.options, program.keep)), tuple(passes)
        if key not in known:
            known[key] = run_passes(program, passes).equations
        return replace(program, equations=known[key])

    patch.setattr(export, "run_passes", shared)


def share_references(patch):
    solve, known = Reference.solve, {}

    def shared(bench):
        key = content(bench)
        if key not in known:
            known[key] = solve(bench)
        return replace(known[key], bench=bench)

    patch.setattr(Reference, "solve", staticmethod(shared))


def share_compiles(patch, folder):
    """Between all workers, through files in `folder`."""
    compile_module = openvaf._compile

    def shared(source, *flags):
        if '`include "/' in source or any(flag.startswith("-I") for flag in flags):  # the text is not the whole input
            return compile_module(source, *flags)
        path = folder / hashlib.sha256(repr((require("openvaf-r"), source, flags)).encode()).hexdigest()
        if not path.exists():
            draft = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
            draft.write_bytes(pickle.dumps(compile_module(source, *flags)))
            draft.replace(path)
        return pickle.loads(path.read_bytes())

    folder.mkdir(exist_ok=True)
    patch.setattr(openvaf, "_compile", shared)
