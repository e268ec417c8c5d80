"""Names for what the author left unnamed: after what a term holds if that is short to say, else what it serves."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.compiler.passes.schedule import Assignment
from modelgen.core.ir.expr import GROUND, ONE, Expr, Stage, walk

_LONGEST = 26
_OF_ONE = {"log": "log_{}", "limexp": "exp_{}", "neg": "minus_{}"}
_OF_TWO = {"mul": "{}_{}", "div": "{}_per_{}", "add": "{}_plus_{}", "sub": "{}_minus_{}", "pow": "{}_to_{}"}
_KINDS = {"log": "log", "exp": "exp", "limexp": "exp", "sqrt": "root", "pow": "power", "power": "power"}
_KINDS |= dict.fromkeys(("min", "max", "clamp"), "limited") | dict.fromkeys(("junction_exp", "junction_limexp"), "exp")
_KINDS |= {"lagged": "lagged"}
_PARTS = {
    "add": ("term", "term"),
    "sub": ("term", "offset"),
    "mul": ("factor", "factor"),
    "div": ("numerator", "divisor"),
    "pow": ("base", "exponent"),
    "power": ("base", "exponent"),
    "exp": ("exponent",),
    "limexp": ("exponent",),
    "sqrt": ("radicand",),
    "where": ("test", "case", "otherwise"),
    "junction": ("voltage", "sign", "slope", "critical", "start"),
} | dict.fromkeys(("lt", "le", "eq", "ne"), ("threshold", "threshold"))
_PARTS |= dict.fromkeys(("min", "max"), ("unlimited", "bound"))
_PARTS |= dict.fromkeys(("junction_exp", "junction_limexp"), ("exponent", "start"))
_PARTS |= {"clamp": ("unlimited", "bound", "bound")}
_FILLERS = {"a", "an", "the", "of", "at", "in", "to", "for", "and", "on", "s", "its", "as", "by", "with"}


def name_variables(
    steps: Sequence[Assignment], known: Mapping[Expr, str], purposes: Mapping[Expr, str], names: Namespace
) -> dict[Expr, str]:
    """`known` are the names already given, and `purposes` say what each root is for."""
    serves = owners([*purposes, *known, *(step.value for step in steps[::-1])], {**purposes, **known})
    given = dict(known)
    for step in steps:
        if step.value not in given:
            wanted = list(wishes(step.value, given, purposes, *serves.get(step.value, ("", ""))))
            given[step.value] = names.claim(next(filter(names.is_free, wanted), wanted[0]))
    return {step.value: given[step.value] for step in steps}


def owners(roots: list[Expr], named: Mapping[Expr, str]) -> dict[Expr, tuple[str, str]]:
    """For each term, the first named one that uses it, and the part that it plays there."""
    found = {expr: (name, "") for expr, name in named.items()}
    for expr in reversed(walk(roots)):
        owner, part = found.get(expr, ("", ""))
        for index, arg in enumerate(expr.args):
            if owner and arg not in named:
                parts = _PARTS.get(expr.op)
                role = part if expr.op == "neg" else parts[index] if parts else "argument"
                found[arg] = (f"{owner}_{role}", "") if expr.op == "junction" else (owner, role)
    return found


def wishes(expr: Expr, given: Mapping[Expr, str], purposes: Mapping[Expr, str], owner: str, part: str) -> Iterator[str]:
    inputs = [name for term in walk(expr.args, lambda e: () if e in given else e.args) if (name := word(term, given))]
    if expr in purposes:
        yield purposes[expr]
    elif owner and not part:
        yield owner
    if (holds := _holds(expr, given, 2)) and len(holds) <= _LONGEST:
        yield holds
    if not owner:  # a flag, which only conditions read
        yield from (f"passes_{name}" for name in inputs[::-1])
    owner, part = owner or "branch", part or "value"
    kinds = [_KINDS[expr.op], part] if expr.op in _KINDS else [part]
    by_input = [f"{owner}_{name}_{kinds[0]}" for name in inputs if owner not in name and len(name) < _LONGEST // 2]
    if expr.op == "where" and expr.args[0].stage <= Stage.PARAMETER:  # an optional part is known by what switches it on
        yield from by_input[:1]
    yield from (f"{owner}_{kind}" for kind in kinds)
    yield from by_input
    stage = "fixed" if expr.stage <= Stage.AMBIENT else "thermal" if expr.stage == Stage.THERMAL else "bias"
    yield from (f"{owner}_{word}_{kind}" for word in (stage, "outer", "whole") for kind in kinds)


def word(expr: Expr, given: Mapping[Expr, str]) -> str:
    """The name of a variable, a parameter or a probe; else empty."""
    if expr.op == "voltage":
        ends = (re.sub(r"#.*", "", end) for end in expr.data if end != GROUND)
        return "_".join(("rise" if expr.stage == Stage.THERMAL else "v", *ends))
    return given.get(expr) or {"parameter": expr.data, "ambient": "t_sim", "gmin": "gmin"}.get(expr.op, "")


def _holds(expr: Expr, given: Mapping[Expr, str], depth: int) -> str:
    if (name := word(expr, given)) or not (depth and expr.args):
        return name
    words = [_holds(arg, given, depth - 1) for arg in expr.args]
    varying = [name for name, arg in zip(words, expr.args, strict=True) if arg.stage > Stage.CONSTANT]
    if not all(varying) or expr.op in ("where", "call"):
        return ""
    if len(words) == 1:
        return _OF_ONE.get(expr.op, expr.op + "_{}").format(*words)
    if len(varying) == 2 and expr.op == "mul" and words[0].startswith("per_"):
        return f"{words[1]}_{words[0]}"
    if len(varying) == 2:
        return _OF_TWO.get(expr.op, "").format(*words)
    if len(varying) != 1:
        return ""
    if expr.op == "div" and not words[0]:
        return f"per_{words[1]}" if expr.args[0] is ONE else f"scaled_per_{words[1]}"
    if expr.op == "sub" and expr.args[0] is ONE:
        return f"one_minus_{words[1]}"
    ending = {"mul": "scaled", "div": "scaled", "add": "shifted", "sub": "shifted"}.get(expr.op) or _KINDS.get(expr.op)
    return f"{varying[0].removesuffix('_' + ending)}_{ending}" if ending else ""


def common_stem(words: Sequence[str]) -> str:
    """What the names share: mje_t and mjc_t give mj_t. Empty if that is no name."""
    words = [name for name in words if name]
    if len(set(words)) < 2:
        return words[0] if words else ""
    head = os.path.commonprefix(words)
    tail = os.path.commonprefix([name[len(head) :][::-1] for name in words])[::-1]
    stem = re.sub(r"_+", "_", head + tail).strip("_")
    return stem if stem[:1].isalpha() else ""


def law_name(served: Sequence[str], descriptions: Sequence[str]) -> str:
    """From the words that the descriptions of the quantities it serves share, or else from their names."""
    texts = [re.findall(r"[a-z]{2,}", text.lower()) for text in descriptions if text]
    counts = Counter(each for text in texts for each in dict.fromkeys(text) if each not in _FILLERS)
    shared = [each for each, count in counts.items() if count > max(1, 0.7 * len(texts))]
    return "_".join([*(shared[-2:] or [common_stem(served) or served[0]]), "law"])
