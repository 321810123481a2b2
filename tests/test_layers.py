"""import-linter keeps chat apps' code out of the platform. These keep their words out."""

import ast
import re
from pathlib import Path

from bots.dialogue.subjects import MENU

ROOT = Path(__file__).parents[1]
PLATFORM = ROOT / "platform/flagfix"
WIRING = {PLATFORM / "settings.py", PLATFORM / "urls.py"}


def sources(*folders, suffixes=(".py",)):
    files = [path for folder in folders for path in folder.rglob("*") if path.suffix in suffixes]
    assert files
    return [path for path in files if "migrations" not in path.parts]


def test_only_the_wiring_of_the_platform_names_telegram():
    naming = {
        path for path in sources(PLATFORM, suffixes=(".py", ".js")) if "telegram" in path.read_text().lower()
    }
    assert naming == WIRING


def test_the_dialogue_names_no_chat_app_but_in_its_tables_and_as_an_example():
    naming = {path.name for path in sources(ROOT / "bots/dialogue") if "telegram" in path.read_text().lower()}
    assert naming == {"models.py", "chat.py"}


def test_nothing_that_the_core_says_names_a_chat_command():
    command = re.compile(rf"(?<!\S)/({'|'.join(MENU)})\b(?!/)")
    said = [
        (path.name, node.value)
        for path in sources(PLATFORM / "core", PLATFORM / "work", PLATFORM / "lib", PLATFORM / "campaigns")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and command.search(node.value)
    ]
    assert said == []
