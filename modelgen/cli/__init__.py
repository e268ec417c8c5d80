"""The command line. Each command is a thin call of a public function, imported only when the command runs."""

from modelgen.cli.group import main

__all__ = ["main"]
