from pathlib import Path

import click

from modelgen.core.files import write_file
from modelgen.core.shipped_folders import shipped_folder


@click.command("examples")
@click.argument("folder", default="examples")
def command(folder: str) -> None:
    """Copy the manual's sample circuits, models and data into a folder.

    A file that is already there is left as it is.
    """
    sources = sorted(each for each in shipped_folder("examples").iterdir() if each.is_file())
    missing = [each for each in sources if not Path(folder, each.name).exists()]
    for source in missing:
        write_file(Path(folder, source.name), source.read_bytes())
    kept = len(sources) - len(missing)
    click.echo(f"wrote {len(missing)} files into {folder}" + f", and left {kept} that were there" * bool(kept))
