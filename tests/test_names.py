"""No two modules or classes share a name, unless they do the same job."""

import ast
from collections import Counter

from tests.support import ROOT

SOURCE = ROOT / "modelgen"
MODULES = [path.relative_to(SOURCE) for path in SOURCE.rglob("[!_]*.py")]


def repeated(names):
    return sorted(name for name, count in Counter(names).items() if count > 1)


def test_only_a_command_a_model_or_a_back_end_repeats_a_modules_name():
    def family(path):
        """Each back end has its `printer`, and each built-in model its `benches`."""
        is_member = path.parts[:2] == ("compiler", "backends") or (path.parts[0] == "models" and len(path.parts) > 2)
        return path.parts[0] if is_member else path

    jobs = {(path.stem, family(path)) for path in MODULES if path.parts[:2] != ("cli", "commands")}
    assert repeated(name for name, _ in jobs) == []


def test_no_two_classes_share_a_name():
    trees = (ast.parse((SOURCE / path).read_text("utf-8")) for path in MODULES)
    assert repeated(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)) == []
