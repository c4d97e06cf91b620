"""What goes with the Verilog: testbenches, project files, C code and a datasheet."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape

from ...common.identifiers import comment_text


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__name__),
        autoescape=select_autoescape(["html.j2", "svg.j2"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["comment"] = comment_text
    return environment


def render(template: str, **values: Any) -> bytes:
    """Fills in the file `template`.j2 of the folder templates."""
    return _environment().get_template(f"{template}.j2").render(values).encode(errors="replace")
