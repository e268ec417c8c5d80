"""The `modelgen` command, which turns errors into messages and exit codes."""

import gc
import importlib
import sys
from typing import Any

import click

from modelgen.cli.overview import COMMANDS, TASKS, example_lines
from modelgen.cli.stopping import one_scratch_folder, stop_on_signals
from modelgen.cli.streams import forgiving
from modelgen.core.errors import InputError, ModelgenError, suggest
from modelgen.core.version import __version__


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f"there is no command {cmd_name!r}; {suggest(cmd_name, COMMANDS, 'see --help')}")
        command: click.Command = importlib.import_module(f"modelgen.cli.commands.{cmd_name.replace('-', '_')}").command
        command.epilog = "\b\nExample:\n" + "\n".join(f"  {line}" for line in example_lines(cmd_name))
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for task, names in TASKS.items():
            with formatter.section(task):
                formatter.write_dl(
                    [(name.ljust(width), self.get_command(ctx, name).get_short_help_str(200)) for name in names]
                )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        gc.set_threshold(100_000)  # SymPy and the compiler build many objects, and drop few
        ctx.meta["arguments"] = list(args)
        return super().parse_args(ctx, args)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with stop_on_signals(), one_scratch_folder(), forgiving("stderr"):
            try:
                with forgiving("stdout"):
                    return super().main(*args, **kwargs)
            except InputError as error:
                sys.exit(_report(error))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ModelgenError as error:
            ctx.exit(_report(error))
        except OSError as error:
            cause = error.strerror or str(error)
            ctx.exit(_report(InputError(cause, "check the path, and the space on its disk", str(error.filename or ""))))
        except MemoryError:
            ctx.exit(_report(InputError("this does not fit in memory", "ask for fewer points or harmonics")))


def _report(error: ModelgenError) -> int:
    click.echo(f"error: {error}", err=True)
    return error.exit_code


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="modelgen")
def main() -> None:
    """Compile compact device models to Verilog-A and SPICE, prove them in real simulators, and heat circuits.

    Exit codes: 0 success; 1 a check, a solve or a limit failed; 2 bad input; 3 a simulator is missing.
    """
