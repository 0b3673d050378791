"""Finding the user's own code that a policy draws on: all but installed packages and the twin.

A study sends that code to its workers, and hashes it to tell an edited policy. A run and a journal
keep its text.
"""

import ast
import dis
import inspect
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path, PurePath
from textwrap import dedent
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

_INSTALLED = tuple(
    {Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")}
)


class ModuleText(NamedTuple):
    """A module's text. A package has `folders`, and one with no `__init__.py` has no `file`."""

    file: str | None
    text: bytes
    folders: tuple[str, ...] | None


def loaded_modules(kind: type) -> list[ModuleType]:
    """The class's module, and those whose classes and functions it holds."""
    found: dict[str, ModuleType] = {}
    waiting = [sys.modules.get(base.__module__) for base in kind.__mro__]
    while waiting:
        module = waiting.pop()
        if module is None or module.__name__ in found or not _is_users(module):
            continue
        found[module.__name__] = module
        for value in list(vars(module).values()):
            home = value if inspect.isclass(value) or inspect.isfunction(value) else type(value)
            waiting.append(
                value if isinstance(value, ModuleType) else sys.modules.get(home.__module__)
            )
    return list(found.values())


def imported_sources(kind: type, *, only_late: bool = False) -> dict[str, ModuleText]:
    """The text of the user's modules that a class imports, found without running any of them.

    `only_late` starts from the imports inside functions, which happen once a path is under way.
    """
    waiting = [name for method in methods(kind) for name in _imports_of(method.__code__)]
    for module in loaded_modules(kind):
        with suppress(OSError):
            text = Path(str(module.__file__)).read_bytes()
            waiting += _imports_in(text, module.__package__ or "", only_late)
    found: dict[str, ModuleText] = {}
    seen: set[str] = set()
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        if source := _source_of(name):
            found[name], parent = source, name.rpartition(".")[0]
            waiting += [parent] if parent else []
            waiting += _imports_in(source.text, parent if source.folders is None else name, False)
    return found


def source_texts(kind: type) -> dict[str, bytes]:
    """The class's own file and then the user's modules that it draws on, by their import paths."""
    modules = [sys.modules.get(kind.__module__), *loaded_modules(kind)]
    files = [(it.__name__, getattr(it, "__file__", None)) for it in modules if it]
    files += [(name, source.file) for name, source in imported_sources(kind).items()]
    texts = {} if files and files[0][1] else _typed_in(kind)
    for module, file in files:
        with suppress(OSError):
            if file and file.endswith(".py"):
                name, text = _import_path(module, PurePath(file)), Path(file).read_bytes()
                while texts.setdefault(name, text) != text:
                    name = f"_{name}"
    return texts


def _import_path(module: str, file: PurePath) -> str:
    """A file's path from the root of its package. A script, or file.py:Class, has only its name."""
    packages = module.split(".")[: None if file.name == "__init__.py" else -1]
    return "/".join([*packages, file.name])


def _typed_in(kind: type) -> dict[str, bytes]:
    """The source of a class with no file, as in a notebook. Python may know only its methods'."""
    for parts in ([kind], methods(kind)):
        with suppress(OSError, TypeError):
            if text := "\n".join(dedent(inspect.getsource(part)) for part in parts):
                return {"notebook.txt": text.encode(errors="replace")}
    return {}


def methods(kind: type) -> list[FunctionType]:
    return [member for member in vars(kind).values() if isinstance(member, FunctionType)]


def _imports_of(code: CodeType) -> Iterator[str]:
    """The modules that compiled code imports. A class in a notebook has no file to read."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _imports_of(constant)


@lru_cache(maxsize=512)
def _imports_in(text: bytes, package: str, only_late: bool) -> tuple[str, ...]:
    try:
        nodes: Iterable[ast.AST] = ast.walk(ast.parse(text))
    except (SyntaxError, ValueError):
        return ()  # Importing it will say what is wrong.
    if only_late:
        functions = (node for node in nodes if isinstance(node, ast.FunctionDef | ast.Lambda))
        nodes = (node for function in functions for node in ast.walk(function))
    names: list[str] = []
    for node in nodes:
        match node:
            case ast.Import():
                names += (alias.name for alias in node.names)
            case ast.ImportFrom():
                with suppress(ImportError):
                    module = resolve_name("." * node.level + (node.module or ""), package)
                    names += module, *(f"{module}.{alias.name}" for alias in node.names)
            case ast.Call(
                func=ast.Name(id="import_module") | ast.Attribute(attr="import_module"),
                args=[ast.Constant(value=str(name))],
            ):
                names.append(name)
    return tuple(names)


def _source_of(name: str) -> ModuleText | None:
    top = name.partition(".")[0]
    if top in ("twin", "__main__", "") or top in sys.stdlib_module_names:
        return None
    try:
        if not (spec := _spec_of(name)):
            return None
        places = spec.submodule_search_locations
        folders = None if places is None else tuple(places)
        if spec.origin is None:
            is_users = folders and not any(map(_is_installed, folders))
            return ModuleText(None, b"", folders) if is_users else None
        if spec.origin.endswith(".py") and not _is_installed(spec.origin):
            return ModuleText(spec.origin, Path(spec.origin).read_bytes(), folders)
    except (ImportError, OSError, ValueError, KeyError):
        pass  # Importing it will say what is wrong.
    return None


def _spec_of(name: str) -> ModuleSpec | None:
    """Find a module as `find_spec` does, but without importing the packages on the way."""
    parent, _, last = name.rpartition(".")
    if not parent:
        return find_spec(name)
    package = _spec_of(parent)
    folders = list(package.submodule_search_locations or ()) if package else []
    if bare := [str(Path(f, last)) for f in folders if _is_bare_package(Path(f, last))]:
        spec = ModuleSpec(name, None)
        spec.submodule_search_locations = bare
        return spec
    return PathFinder.find_spec(name, folders) if folders else None


def _is_bare_package(folder: Path) -> bool:
    """Whether a folder is a package with no `__init__.py`.

    `PathFinder` can describe such a package only once its parent is imported.
    """
    has_code = (folder / "__init__.py").exists() or Path(f"{folder}.py").exists()
    return folder.is_dir() and not has_code


def _is_users(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None)
    if not file or not file.endswith(".py") or module.__name__.partition(".")[0] == "twin":
        return False
    return not _is_installed(file) and sys.modules.get(module.__name__) is module


def _is_installed(file: str) -> bool:
    path = Path(file).resolve()
    is_packaged = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_packaged or any(map(path.is_relative_to, _INSTALLED))
