"""The tables of keys in docs/scenarios.md. To print them: python -m tests.docs.scenario_keys"""

import json
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from twin.config.scenario import Scenario


def _inner(field):
    kinds = (field.annotation, *get_args(field.annotation))
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, BaseModel)), None)


def _rows(model, prefix=""):
    for name, field in model.model_fields.items():
        if not field.description:
            continue
        default = "required"
        if not field.is_required():
            plain = to_jsonable_python(field.default)
            text = f"{plain:g}" if isinstance(plain, float) else json.dumps(plain)
            default = "" if plain is None else f"`{text}`"
        kinds = (field.annotation, *get_args(field.annotation))
        choices = [c for k in kinds if get_origin(k) is Literal for c in get_args(k)]
        listed = f". One of {', '.join(f'`{c}`' for c in choices)}" if len(choices) > 1 else ""
        yield f"| `{prefix}{name}` | {default} | {field.description}{listed} |"
        if get_origin(field.annotation) is tuple and (inner := _inner(field)):
            yield from _rows(inner, f"{name}.N.")


def tables():
    parts = {"Top level": [*_rows(Scenario)]}
    for name, field in Scenario.model_fields.items():
        if inner := _inner(field):
            title = f"[[{name}]]" if get_origin(field.annotation) is tuple else f"[{name}]"
            parts[f"`{title}`"] = [*_rows(inner)]
    header = "| Key | Default | Meaning |\n|---|---|---|"
    return "\n\n".join("\n".join([f"### {t}\n", header, *rows]) for t, rows in parts.items()) + "\n"


if __name__ == "__main__":
    print(tables(), end="")
