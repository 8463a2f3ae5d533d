"""The files in assets/, and filling in those that are templates."""

from functools import cache
from importlib.resources import files
from typing import Any

import jinja2


def asset(name: str) -> str:
    return (files("wsnsim.report.html") / "assets" / name).read_text(encoding="utf-8")


def render(template: str, **values: Any) -> str:
    """Every value is escaped, unless the template marks it as safe."""
    return _environment().get_template(template).render(values)


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
