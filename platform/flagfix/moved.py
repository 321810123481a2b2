"""Keeps the import paths of release 0.1 working: `flagfix.surveys.setup` is `flagfix.work.surveys.setup`.

The old name gives the very same module, so Django sees each model once.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

FOLDERS = {
    "lib": "broker command environment errors files heartbeats limits logs sqlite",
    "core": "dispatch outbox people privacy problems rewards",
    "work": "places repairs rounds surveys",
    "staff": "signin",
}
FOLDER_OF = {name: folder for folder, names in FOLDERS.items() for name in names.split()}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        new_name = _new_name(name)
        return ModuleSpec(name, self) if new_name and find_spec(new_name) else None

    def exec_module(self, module: ModuleType) -> None:
        """Python hands the importer whatever `sys.modules` holds when this returns."""
        sys.modules[module.__name__] = import_module(_new_name(module.__name__))


def _new_name(name: str) -> str:
    """Empty for a module that has not moved."""
    package, _, rest = name.partition(".")
    folder = FOLDER_OF.get(rest.partition(".")[0]) if package == "flagfix" else None
    return f"flagfix.{folder}.{rest}" if folder else ""
