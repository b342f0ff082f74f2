"""Digests of data, options and code, which are the same in every process and change whenever a result could."""

import dis
import functools
import hashlib
import importlib.util
import sys
import types
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# Their versions stand for their code.
VERSIONED = ("numpy", "pandas", "scipy")
_UNREAD = {*sys.stdlib_module_names, *VERSIONED, "attr", "attrs"} - {"__main__"}
# What Python and attrs put in a class beside its author's code. The line number moves with any edit above it.
_BOOKKEEPING = ("__attrs_", "_abc_", "__firstlineno__", "__slotnames__", "__annotat", "__hash__", "__doc__")


class Fingerprinter:
    """Gives the SHA-256 of any value, visiting each object once however many values share it.

    With `code`, classes and functions count by what they do, and not by name alone. An importable one stands for every
    source file of its package. One from a script or a notebook stands for its bytecode and all that this refers to.
    """

    def __init__(self, *, code: bool) -> None:
        self._code = code
        self._seen: dict[int, tuple[object, str]] = {}
        self._package = functools.cache(_package_digest)

    def __call__(self, value: Any) -> str:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return _digest([repr(value)])
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "a cycle"
            self._seen[id(value)] = value, _digest(self._parts(value))
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterable[str | bytes]:
        match value:
            case np.ndarray() if value.dtype.kind not in "OT":
                return [value.dtype.str, str(value.shape), value.tobytes()]
            case np.ndarray():
                return [str(value.shape), repr(value.tolist())]
            case pd.Index():
                return [self(np.asarray(value))]
            case pd.Series() | pd.DataFrame():
                return map(self, [value.to_numpy(), *value.axes])
            case dict() | types.MappingProxyType():
                return ["mapping", *(self(part) for pair in value.items() for part in pair)]
            case list() | tuple():
                return ["sequence", *map(self, value)]
            case set() | frozenset():
                return ["set", *sorted(map(self, value))]
            case types.CodeType():
                return [value.co_code, self(value.co_names), self(value.co_varnames), self(value.co_consts)]
            case types.ModuleType():
                return [value.__name__, self._package(value.__name__.partition(".")[0])]
            case type() | types.FunctionType():
                return self._definition(value)
            case property() | functools.cached_property():
                return [self(value.fget if isinstance(value, property) else value.func)]
            case _ if callable(getattr(value, "__wrapped__", None)):
                return [self(value.__wrapped__)]
        return self._state(value)

    def _state(self, value: Any) -> Iterator[str]:
        """What pickling would keep. Of an object that cannot be pickled, such as a lock, there is only its type."""
        yield self(type(value))
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            return
        for part in [reduced] if isinstance(reduced, str) else reduced:
            yield self(list(part) if isinstance(part, Iterator) else part)

    def _definition(self, thing: Any) -> Iterator[str]:
        package = str(thing.__module__).partition(".")[0]
        yield f"{thing.__module__}.{thing.__qualname__}"
        if not self._code or package in _UNREAD:
            return
        yield self._package(package)
        yield self(getattr(thing, "__bases__", ()))
        if importable(thing):
            # A file edited after its import no longer says what runs, so the loaded bytecode counts too.
            near = [*vars(thing).values(), *vars(sys.modules[thing.__module__]).values()]
            yield from (self(each.__code__) for each in near if type(each) is types.FunctionType and _written(each))
        elif isinstance(thing, type):
            members = {name: member for name, member in vars(thing).items() if not name.startswith(_BOOKKEEPING)}
            yield self({name: member for name, member in sorted(members.items()) if _written(member)})
        else:
            code = thing.__code__
            used = {name: thing.__globals__[name] for name in _names(code) if name in thing.__globals__}
            cells = [cell.cell_contents for cell in thing.__closure__ or () if cell != types.CellType()]
            yield self([code, thing.__defaults__, thing.__kwdefaults__, cells, used])
            # A module that is imported inside the function is among its names, but not among its globals.
            yield from (self._package(name) for name in _imported(code))


def _digest(parts: Iterable[str | bytes]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        raw = part.encode(errors="backslashreplace") if isinstance(part, str) else part
        digest.update(len(raw).to_bytes(8))
        digest.update(raw)
    return digest.hexdigest()


def importable(thing: Any) -> bool:
    """Whether another process could find this class or function by its name."""
    found: Any = sys.modules.get(thing.__module__)
    if thing.__module__ == "__main__" or not getattr(found, "__file__", None):
        return False
    for name in thing.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is thing


def _written(member: object) -> bool:
    """False for a method that attrs generated, whose bytecode holds numbers that differ between processes."""
    return not (isinstance(member, types.FunctionType) and member.__code__.co_filename.startswith("<attrs"))


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _names(code: types.CodeType) -> list[str]:
    return sorted({name for part in _nested(code) for name in part.co_names})


def _imported(code: types.CodeType) -> list[str]:
    steps = (step for part in _nested(code) for step in dis.get_instructions(part))
    return sorted({step.argval.partition(".")[0] for step in steps if step.opname == "IMPORT_NAME"})


def _package_digest(name: str) -> str:
    """Every source file of a top-level package or module, since an edit seldom comes with a new version number."""
    if name in _UNREAD or name in ("__main__", ""):
        return name
    module = sys.modules.get(name)
    spec = getattr(module, "__spec__", None) if module else importlib.util.find_spec(name)
    if spec is None:
        return name
    folders = {Path(folder).resolve() for folder in spec.submodule_search_locations or []}
    files = sorted(file for folder in folders for file in folder.rglob("*.py")) or [Path(spec.origin or "")]
    return _digest(file.read_bytes() for file in files if file.is_file())
