"""The user's own code behind a policy: all but installed packages and the twin.

A record keeps the text of the policy's own file. The modules that it imports may hold secrets, so
of those it keeps only hashes. They are read off the import statements, since the modules that
happen to be loaded differ from one process to the next, and a digest must not.
"""

import ast
import hashlib
import inspect
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache
from importlib.util import find_spec, resolve_name
from pathlib import Path
from textwrap import dedent
from types import FunctionType, ModuleType
from typing import NamedTuple

_TYPED_IN = "notebook.txt"
_NOT_THE_USERS = {"twin", *sys.stdlib_module_names}


class UserCode(NamedTuple):
    """A user's policy as text, and what it imports."""

    texts: dict[str, bytes]
    """The class's own file, by its bare name. It is empty if Python does not know the source."""
    imported: dict[str, str]
    """The SHA-256 of each of the user's other modules, by the module's name."""
    import_path: tuple[str, ...]
    """`sys.path` as it was when those were found. It is for workers, and never for a record."""


NO_CODE = UserCode({}, {}, ())


def code_of(kind: type) -> UserCode:
    """Read a policy's own source, and hash the user's modules that it imports."""
    module = sys.modules.get(kind.__module__)
    package = getattr(module, "__package__", None) or ""
    texts = _source_texts(kind)
    names = [name for text in texts.values() for name in _imports_in(text, package)]
    if module and not _source_file(module):
        names += _held_by(module)
    imported = _hashes([package, *names])
    imported.pop(kind.__module__, None)
    return UserCode(texts, imported, tuple(sys.path))


def _source_texts(kind: type) -> dict[str, bytes]:
    """The class's file by its name, or else what Python knows of its source, as in a notebook."""
    if file := _source_file(sys.modules.get(kind.__module__)):
        return {file.name: file.read_bytes()}
    for parts in ([kind], methods(kind)):
        with suppress(OSError, TypeError):
            if text := "\n".join(dedent(inspect.getsource(part)) for part in parts):
                return {_TYPED_IN: text.encode(errors="replace")}
    return {}


def methods(kind: type) -> list[FunctionType]:
    return [member for member in vars(kind).values() if isinstance(member, FunctionType)]


def loaded_modules() -> list[ModuleType]:
    """All the user's own modules that this process has imported."""
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and vars(module).get("__name__") == name
        and _is_users(name, str(vars(module).get("__file__")))
    ]


def package_of(name: str) -> str:
    """The first part of a module's dotted name."""
    return name.partition(".")[0]


def _source_file(module: ModuleType | None) -> Path | None:
    file = Path(getattr(module, "__file__", None) or "")
    return file if file.suffix == ".py" and file.is_file() else None


def _held_by(notebook: ModuleType) -> list[str]:
    """The user's packages that a notebook has imported, going by the names that it holds."""
    homes = filter(None, map(inspect.getmodule, list(vars(notebook).values())))
    packages = {package_of(home.__name__) for home in homes}
    return [it.__name__ for it in loaded_modules() if package_of(it.__name__) in packages]


def _hashes(names: Iterable[str]) -> dict[str, str]:
    """Hash those of these modules that are the user's, with their packages and their imports."""
    hashes, waiting, seen = {}, list(names), {""}
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        parent = name.rpartition(".")[0]
        waiting.append(parent)
        if (file := _file_of(name)) and _is_users(name, str(file)):
            text = file.read_bytes()
            hashes[name] = hashlib.sha256(text).hexdigest()
            waiting += _imports_in(text, name if file.name == "__init__.py" else parent)
    return dict(sorted(hashes.items()))


@lru_cache(maxsize=512)
def _imports_in(text: bytes, package: str) -> tuple[str, ...]:
    """The names in a module's import statements, any of which may be a module."""
    names: list[str] = []
    with suppress(SyntaxError, ValueError):  # importing it will say what is wrong
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    module = resolve_name("." * node.level + (node.module or ""), package)
                    names += [f"{module}.{alias.name}" for alias in node.names]
    return tuple(names)


def _file_of(name: str) -> Path | None:
    """Find a module's file without running it, or any package on the way."""
    top, *inner = name.split(".")
    try:
        spec = find_spec(top)
    except ValueError:  # it is loaded, but came from no file
        return None
    if spec is None:
        return None
    if not inner:
        files = [Path(spec.origin or "")]
    else:
        places = [Path(folder, *inner) for folder in spec.submodule_search_locations or ()]
        files = [file for it in places for file in (it / "__init__.py", it.with_suffix(".py"))]
    return next(filter(Path.is_file, files), None)


@cache
def _is_users(name: str, file: str) -> bool:
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return file.endswith(".py") and not is_installed and package_of(name) not in _NOT_THE_USERS
