"""A Program as one C file.

ngspice pays for every charge and every entry of the Jacobian that a device declares, used or not. So beside the general
device the file holds a lean one, without what the card switches off.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

from modelgen.compiler.backends.header import header
from modelgen.compiler.backends.osdi.passes import PASSES
from modelgen.compiler.backends.osdi.printer import remark
from modelgen.compiler.backends.osdi.source import write_device
from modelgen.compiler.backends.osdi.taken_names import model_type
from modelgen.compiler.lower import lower
from modelgen.compiler.passes.pipeline import run_passes
from modelgen.compiler.program import Program
from modelgen.core.ir.infix import number
from modelgen.core.ir.operations import LIMEXP_AT_KNEE, LIMEXP_KNEE
from modelgen.core.rendering import render
from modelgen.simulation.drivers.c_compiler import FLAGS

_DECLARED = re.compile(r"(?m)^(?:RUNS_ONCE )?static [\w *]*?(\w+)[(\[]|^\} (\w+);|^typedef .* (\w+);|^#define (\w+)")
_ENUMERATOR = re.compile(r"(?:NODE|PROBE|ENTRY|PARAMETER)_(?!IS_)")
_TOKEN = re.compile(r'"[^"\n]*"|//.*|(?<![.>\w])[A-Za-z_]\w*')


def devices_of(program: Program) -> dict[str, Program]:
    """By the type that a .model line gives. The lean one is first, if it is any leaner."""
    kind = model_type(program.name)
    if program.options.freeze:
        return {kind: program}
    options = replace(program.options, keep=(*program.options.keep, *filter(None, [program.card.unstated_tnom])))
    lean = run_passes(lower(program.card, program.name, options), PASSES)
    return {kind: program} if lean.settable == program.settable else {f"{kind}_lean": lean, kind: program}


def write_library(program: Program, devices: Mapping[str, Program]) -> str:
    first, *others = (write_device(each, kind) for kind, each in devices.items())
    usage = f"cc {' '.join(FLAGS)} {program.name}.c -o {program.name}.osdi -lm; then see {program.name}_osdi.lib"
    return render(
        "osdi_library.c.j2",
        header=map(remark, header(program, usage)),
        devices=[first, *map(_kept_apart, others)],
        knee=number(LIMEXP_KNEE),
        at_knee=number(LIMEXP_AT_KNEE),
    )


def _kept_apart(code: str) -> str:
    """With other names for all that it declares, since C has only one scope for them."""
    declared = {"".join(groups) for groups in _DECLARED.findall(code)}

    def renamed(token: re.Match[str]) -> str:
        return f"GENERAL_{token[0]}" if _ENUMERATOR.match(token[0]) else token[0] + "_general" * (token[0] in declared)

    return _TOKEN.sub(renamed, code)
