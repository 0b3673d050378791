"""Filling a template, and writing the one file that is a report."""

import hashlib
from base64 import b64encode
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from twin.base.durable import write_atomically
from twin.base.errors import TwinError
from twin.base.wording import basis_points, money, printable

REPORT = "report.html"


def render(template: str, **content: Any) -> Markup:
    return Markup(_environment().get_template(template).render(content))


def write_page(path: Path, template: str, **content: Any) -> Path:
    page = render(template, **content)
    try:
        write_atomically(path, page)
    except OSError as error:
        raise TwinError(f"cannot write {path}: {error.strerror}") from None
    return path


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("twin.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    style, script = (
        (files("twin.report") / "templates" / name).read_text(encoding="utf-8")
        for name in ("page.css", "filter.js")
    )
    environment.filters |= {"money": money, "basis_points": basis_points}
    environment.globals |= {
        "style": Markup(style),
        "script": Markup(script),
        "script_hash": Markup(b64encode(hashlib.sha256(script.encode()).digest()).decode()),
    }
    return environment


def _shown(value: object) -> object:
    """Make a template's text printable: HTML escaping leaves characters that reorder a line."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return printable(value).encode(errors="backslashreplace").decode()
    return value
