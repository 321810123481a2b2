"""Everything that a release promises, as lines. `python -m tests.release.surface` prints them."""

import inspect
import re
from pathlib import Path

import django
from django.core.management import get_commands, load_command_class
from django.utils.module_loading import import_string

import assign

ROOT = Path(__file__).parents[2]


def surface():
    return sorted({*_assign(), *_commands(), *_settings(), *_api()})


def _assign():
    for name in assign.__all__:
        thing = getattr(assign, name)
        members = vars(thing).items() if inspect.isclass(thing) else []
        methods = {
            f"{name}.{key}": value for key, value in members if key[0] != "_" and inspect.isfunction(value)
        }
        for label, function in {name: thing, **methods}.items():
            yield f"assign.{label}"
            if callable(function) and function is not assign.InputError:
                yield from (f"assign.{label} takes {each}" for each in inspect.signature(function).parameters)
    for table in (assign.Tasks, assign.Volunteers):
        yield from (f"assign.{table.__name__} has {column}" for column in table.COLUMNS)
    for name in assign.names():
        yield f"policy {name}"
        yield from (f"policy {name} takes {option.name}" for option in assign.describe(name).options)


def _commands():
    djangos = set(django.core.management.BaseCommand().create_parser("", "")._option_string_actions)
    for name, app in get_commands().items():
        if app.partition(".")[0] in ("flagfix", "bots"):
            yield f"command {name}"
            flags = load_command_class(app, name).create_parser("flagfix", name)._option_string_actions
            shown = {flag for flag, action in flags.items() if action.help != "==SUPPRESS=="}
            yield from (f"command {name} {flag}" for flag in shown - djangos)


def _settings():
    read = set(re.findall(r'"([A-Z_]+)"', (ROOT / "platform/flagfix/settings.py").read_text()))
    documented = set(re.findall(r"`([A-Z_]+)`", (ROOT / "docs/operating.md").read_text()))
    return (f"setting {name}" for name in read & documented)


def _api():
    schema = import_string("drf_spectacular.generators.SchemaGenerator")().get_schema(public=True)
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            route = f"api {method.upper()} {path}"
            yield from (f"{route} answers {status}" for status in operation["responses"])
            yield from (f"{route} takes {each['name']}" for each in operation.get("parameters", []))
    for name, shape in schema["components"]["schemas"].items():
        yield from (f"api {name} can be {value}" for value in shape.get("enum", []) if value)
        for field, kind in shape.get("properties", {}).items():
            need = "required" if field in shape.get("required", []) else "optional"
            yield f"api {name}.{field} is {need} {kind.get('type', 'composite')}"


if __name__ == "__main__":
    django.setup()
    print("\n".join(surface()))
