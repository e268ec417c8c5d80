"""The Jinja environment for everything in `templates/`."""

import functools
from typing import Any

import jinja2

from modelgen.core.shipped_folders import shipped_folder


@functools.cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(shipped_folder("templates")),
        undefined=jinja2.StrictUndefined,
        autoescape=jinja2.select_autoescape(["html.j2"]),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, **blocks: Any) -> str:
    return _environment().get_template(template).render(**blocks)
