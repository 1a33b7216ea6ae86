"""Tell one function from another by what it would compute, so that a store never mixes them up.

A name is not enough: in a notebook, a function is edited and keeps its name. A pickle is not
either: it holds an imported function by name alone, and a notebook's with the number of its cell.
So this hashes the code, and every value that the code can reach by a name. Installed libraries
count by their version. Any doubt gives a new fingerprint, which only costs a fresh run.
"""

import copyreg
import dis
import functools
import hashlib
import importlib
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from qgt._base.checks import InputError

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice)
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
_LIBRARY_FOLDERS = (
    sysconfig.get_path("stdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
)


def fingerprint(function: Any) -> str:
    """A hash that is the same in every process, and differs for functions that differ."""
    return _Walk().hash(function)


class _Walk:
    def __init__(self) -> None:
        self.seen: dict[int, tuple[Any, str]] = {}  # holds each object, so that no id is reused

    def hash(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return hashlib.sha256(repr(value).encode(errors="backslashreplace")).hexdigest()
        if id(value) not in self.seen:
            self.seen[id(value)] = value, f"back to {len(self.seen)}"  # ends a circle
            hashes = [self.hash(part) for part in self._parts(value)]
            if type(value) in (set, frozenset):
                hashes.sort()
            text = f"{type(value).__name__}({','.join(hashes)})"
            self.seen[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()
        return self.seen[id(value)][1]

    def _parts(self, value: Any) -> Any:
        """The values that make up `value`."""
        if type(value) in (tuple, list, set, frozenset):
            return value
        if type(value) is dict:
            return value.items()
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, CodeType):
            return _code_parts(value)
        if isinstance(value, FunctionType):
            return _function_parts(value)
        if isinstance(value, ModuleType):
            return [_library(value.__name__) or _without_dunders(vars(value))]
        if isinstance(value, type):
            return _class_parts(value)
        return _object_parts(value)


def _code_parts(code: CodeType) -> tuple[Any, ...]:
    """Without its file and line numbers, which change when a cell is run again."""
    arguments = code.co_argcount, code.co_kwonlyargcount, code.co_varnames, code.co_flags
    return code.co_code, code.co_exceptiontable, code.co_consts, code.co_names, arguments


def _function_parts(function: FunctionType) -> Iterator[Any]:
    yield function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)
    yield [_content(cell) for cell in function.__closure__ or ()]
    # Its globals say where it was written. A decorator may have copied `__module__` from another.
    library = _library(function.__globals__.get("__name__", ""))
    if library:
        yield library, function.__qualname__
        return
    for step in _instructions(function.__code__):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield function.__globals__.get(step.argval)
        elif step.opname == "IMPORT_NAME":
            yield _imported(step.argval, function)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # a variable that has no value yet
        return None


def _imported(name: str, function: FunctionType) -> ModuleType | None:
    """The module of an import statement inside a function, which may be a relative one."""
    for spelling in (name, f".{name}"):
        try:
            return importlib.import_module(spelling, function.__globals__.get("__package__"))
        except (ImportError, TypeError, ValueError):
            continue
    return None


def _class_parts(kind: type) -> list[Any]:
    library = _library(kind.__module__)
    if library:
        return [library, kind.__qualname__]
    # Dunder attributes that are not methods only describe the class, as does `_abc_impl`.
    methods = {name: value for name, value in vars(kind).items() if isinstance(value, FunctionType)}
    return [kind.__bases__, methods, _without_dunders(vars(kind), skip="_abc_impl")]


def _without_dunders(names: Any, skip: str = "") -> dict[str, Any]:
    return {key: value for key, value in names.items() if key != skip and key[:2] != "__"}


def _object_parts(value: Any) -> list[Any]:
    """As pickle would take it apart, but through the wrappers that pickle keeps by name."""
    if isinstance(value, _LOCKS) or type(value).__name__.endswith("_descriptor"):
        return []
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, Dispatcher):  # numba's, whose pickle has a random number in it
        return [value.py_func, value.targetoptions]
    try:
        reducer: Any = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:
        raise InputError(
            f"The decoder uses a {type(value).__name__}, whose state cannot be compared, so a "
            "store cannot tell it from another. Create that in the function, or leave out store."
        ) from None
    if isinstance(recipe, str):  # kept by name, as is a function under functools.cache
        module = getattr(value, "__module__", None) or "builtins"
        return [_library(module), recipe, getattr(value, "__wrapped__", None)]
    make, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
    if isinstance(state, dict):
        state = {name: part for name, part in state.items() if not _is_cache(value, name)}
    return [make, arguments, state, list(items or ()), list(pairs or ())]


def _is_cache(value: Any, name: Any) -> bool:
    return isinstance(getattr(type(value), str(name), None), functools.cached_property)


def _library(name: str) -> str | None:
    """An installed module's name and version, or None for the user's own code."""
    if name not in sys.modules or name == "__main__":
        return None
    package = name.partition(".")[0]
    if package in sys.builtin_module_names or package == "qgt":
        return f"{name} {_version(package)}"
    file = getattr(sys.modules[name], "__file__", None) or ""
    return f"{name} {_version(package)}" if file.startswith(_LIBRARY_FOLDERS) else None


@functools.cache
def _version(package: str) -> str:
    if package == "qgt":  # its code may change under one version number
        files = sorted(Path(__file__).parent.parent.glob("_decoders/*.py"))
        return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
    return " ".join(map(metadata.version, _distributions().get(package, ())))


_distributions = functools.cache(metadata.packages_distributions)
