"""A new plugin package, written from the templates beside this file."""

import re
from importlib import metadata
from pathlib import Path

import jinja2

from farr.errors import FarrError, did_you_mean, listing
from farr.hookspecs import CONTRACTS, KINDS, PROJECT
from farr.registry import active_registry

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*([_-][A-Za-z0-9]+)*")
_OUR_PACKAGES = ("farr_plugins", "farr_contrib")


def scaffold(name: str, kind: str, folder: Path | None = None) -> Path:
    """Write an installable package with a working method of this name and its test, and return its folder."""
    if kind not in KINDS:
        raise FarrError(f"Unknown kind {kind!r}.{did_you_mean(kind, KINDS)} The kinds are {listing(KINDS)}.")
    if not _NAME.fullmatch(name):
        raise FarrError(f"{name!r} cannot name a method. Use words of letters and digits, such as my_model.")
    words = re.split("[_-]", name.lower())
    package, distribution = "_".join([PROJECT, *words]), "-".join([PROJECT, *words])
    if name in active_registry().methods() or package in _OUR_PACKAGES:
        owner = PROJECT if package in _OUR_PACKAGES else active_registry().origin(name)
        raise FarrError(f"The name {name!r} is taken by {owner}. Choose another.")
    folder = folder or Path(distribution)

    hook, contract = next(pair for pair in CONTRACTS.items() if pair[1].kind.name == kind)
    title = "".join(word.capitalize() for word in words)
    values = {
        "name": name,
        "kind": kind,
        "package": package,
        "distribution": distribution,
        "cls": title + "Method" * (title in ("None", "True", "False")),
        "hook": hook,
        "contract": contract.__name__,
        "version": metadata.version(PROJECT),
    }
    files = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"src/{package}/__init__.py": f"{kind}.py",
        f"tests/test_{package}.py": "test.py",
    }
    for path in (folder / target for target in files):
        if path.exists():
            raise FarrError(f"{path} is already there, and nothing was written. Choose another folder with --out.")
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), undefined=jinja2.StrictUndefined, keep_trailing_newline=True
    )
    for target, template in files.items():
        (folder / target).parent.mkdir(parents=True, exist_ok=True)
        (folder / target).write_text(templates.get_template(f"{template}.jinja").render(values), encoding="utf-8")
    return folder
