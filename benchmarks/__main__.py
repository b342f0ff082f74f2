"""Run the named benchmark modules, or all of them: each module here that has a `main`."""

import importlib
import pkgutil
import sys

import benchmarks

for name in sys.argv[1:] or [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]:
    if name != "__main__" and hasattr(module := importlib.import_module(f"benchmarks.{name}"), "main"):
        print(f"\n# {name}: {module.__doc__}", flush=True)
        module.main()
