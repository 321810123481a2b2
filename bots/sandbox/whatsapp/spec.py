"""Checks calls against Meta's OpenAPI description of v23.0. Only this needs `jsonschema`."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match

from bots.sandbox.whatsapp.errors import Violation, require


class Spec:
    def __init__(self, path: Path) -> None:
        self._document = json.loads(path.read_text())
        self._schemas = self._document["components"]["schemas"]
        _amend(self._schemas)

    def check_call(self, method: str, route: str, media_type: str, body: Any) -> None:
        operation = self._document["paths"].get(route, {}).get(method.lower())
        require(operation, f"The specification has no {method} {route}", 100)
        if content := operation.get("requestBody", {}).get("content"):
            require(media_type in content, f"{route} takes no {media_type}", 100)
        if content and not route.endswith("/messages"):
            self._check(content[media_type]["schema"], body)
        elif content:
            # A JSON Schema validator does not follow OpenAPI's discriminators.
            self._check_as("Message", body)
            for component in body.get("template", {}).get("components", []):
                is_button = component["type"] == "button"
                self._check_as("TemplateComponent", component)
                for parameter in component["parameters"]:
                    self._check_as("ButtonParameterObject" if is_button else "ParameterObject", parameter)

    def _check_as(self, family: str, value: dict[str, Any]) -> None:
        self._check({"$ref": self._schemas[family]["discriminator"]["mapping"][value["type"]]}, value)

    def _check(self, schema: dict[str, Any], value: Any) -> None:
        validator = Draft202012Validator(schema | {"components": self._document["components"]})
        if error := best_match(validator.iter_errors(value)):
            raise Violation(100, f"Against the specification, at {error.json_path}: {error.message}")


load = cache(Spec)


def _amend(schemas: dict[str, Any]) -> None:
    """Where the description is at odds with itself, or older than the service."""
    base = schemas["BaseMessageProperties"]
    # A user's id goes in `recipient`, in place of `to`.
    base["required"].remove("to")
    base["properties"]["recipient"] = {"type": "string"}
    base["anyOf"] = [{"required": ["to"]}, {"required": ["recipient"]}]
    # As written, each kind of message forbids the fields that its base requires.
    for kind in schemas["Message"]["oneOf"]:
        own = schemas[kind["$ref"].rpartition("/")[2]]["allOf"][1]
        own["properties"] = base["properties"] | own["properties"]
    # Its pattern would refuse a template's first two buttons.
    for button in (schemas["TemplateComponent"], schemas["ButtonComponent"]["allOf"][1]):
        button["properties"]["index"]["pattern"] = "^[0-9]$"
    schemas["InteractiveObject"]["properties"]["type"]["enum"].append("location_request_message")
    asking = {"required": ["name"], "properties": {"name": {"const": "send_location"}}}
    schemas["ActionObject"]["oneOf"].append(asking)
