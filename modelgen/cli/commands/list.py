import click

from modelgen.cli.options import table
from modelgen.core.errors import InputError
from modelgen.core.files import one_line
from modelgen.models.catalog import BUILT_IN, find_model, list_cards


@click.command("list")
@click.argument("library", required=False, metavar="[FILE]")
@click.option("--section", help="Only this .lib section.")
def command(library: str | None, section: str | None) -> None:
    """List the built-in models and cards, or a SPICE library's cards."""
    cards = list_cards(library, section)
    if library is not None:
        if not cards:
            raise InputError("the file holds no .model card", "give a SPICE library", library)
        click.echo(
            table([[name if name.isprintable() else one_line(name), kind, where] for name, kind, where in cards])
        )
        return
    for model in map(find_model, BUILT_IN):
        click.echo(f"{model.name} ({' '.join(model.pins)}): {model.description}")
        for name, owner, description in cards:
            if owner == model.name:
                click.echo(f"  --card {name}: {description}")
