"""The `farr` command. A module here lists its `COMMANDS`, and imports the library only inside them."""

import importlib
import pkgutil

from farr.cli.app import build, run


def main() -> None:
    """Run the command line."""
    modules = (importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__))
    run(build(module for module in modules if hasattr(module, "COMMANDS")))
