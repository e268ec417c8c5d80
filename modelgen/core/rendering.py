"""The Jinja environment for everything in `templates/`."""

import functools
from pathlib import Path
from typing import Any

import jinja2


@functools.cache
def _environment() -> jinja2.Environment:
    package = Path(__file__).parent.parent
    installed, checkout = package / "templates", package.parent / "templates"
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(installed if installed.is_dir() else checkout),
        undefined=jinja2.StrictUndefined,
        autoescape=jinja2.select_autoescape(["html.j2"]),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, **blocks: Any) -> str:
    return _environment().get_template(template).render(**blocks)
