"""A business account's templates: what Meta takes for review, and what it lets be sent."""

import re
from typing import Any

from bots.sandbox.whatsapp.errors import Refusal, require
from bots.sandbox.whatsapp.messages import BODY_LIMIT, Button, Message, length, limited

VARIABLE = re.compile(r"\{\{(\d+)\}\}")
PAGE = 10  # Smaller than Meta's, so that a client which reads only one page is found out.


class Templates:
    def __init__(self) -> None:
        self.by_key: dict[tuple[str, str], dict[str, Any]] = {}
        #: The status that a new one gets.
        self.verdict = "PENDING"

    def review(self, status: str = "APPROVED", name: str = "", language: str = "") -> None:
        """Gives the status to all, or to those with that name or language."""
        for each in self.by_key.values():
            if name in ("", each["name"]) and language in ("", each["language"]):
                each["status"] = status
                each["rejected_reason"] = "INVALID_FORMAT" if status == "REJECTED" else "NONE"

    def add(self, template: dict[str, Any]) -> dict[str, Any]:
        key = template["name"], template["language"]
        require(re.fullmatch("[a-z0-9_]{1,512}", key[0]), "A name has a-z, 0-9 and _ only", 100)
        require(re.fullmatch("[a-z]{2,3}(_[A-Z]{2,3})?", key[1]), "No such language", 100)
        require(template["category"] in ("UTILITY", "MARKETING", "AUTHENTICATION"), "No such category", 100)
        require(key not in self.by_key, "Content in this language already exists", 100)
        _check_body(_component(template, "BODY"))
        labels = [limited(label, 25, "button text") for label in _labels(template)]
        require(len(set(labels)) == len(labels) <= 10, "At most 10 buttons, all different", 100)
        self.by_key[key] = template | {"id": str(len(self.by_key) + 1), "status": self.verdict}
        return {name: self.by_key[key][name] for name in ("id", "status", "category")}

    def page(self, after: int) -> dict[str, Any]:
        end = after + PAGE
        paging: dict[str, Any] = {"cursors": {"before": str(after), "after": str(end)}}
        if end < len(self.by_key):
            paging["next"] = f"?after={end}"
        return {"data": list(self.by_key.values())[after:end], "paging": paging}

    def fill(self, call: dict[str, Any]) -> Message:
        template = self.by_key.get((call["name"], call["language"]["code"]))
        if template is None or template["status"] != "APPROVED":
            raise Refusal(132001, f"template name ({call['name']}) does not exist in that language")
        parts, body = call.get("components", []), _component(template, "BODY")["text"]
        values = [each["text"] for part in parts if part["type"] == "body" for each in part["parameters"]]
        require(len(values) == len(set(VARIABLE.findall(body))), "body: wrong number of parameters", 132000)
        for value in values:
            is_allowed = value.strip() and not re.search(r"[\n\t]| {5}", value)
            require(is_allowed, "Param text cannot have new-line/tab characters or 5 spaces", 132018)
        text, labels = VARIABLE.sub(lambda found: values[int(found[1]) - 1], body), _labels(template)
        require(length(text + "".join(labels)) <= BODY_LIMIT, "The filled template is too long", 132005)
        data = {int(p["index"]): p["parameters"][0]["payload"] for p in parts if p["type"] == "button"}
        require(data.keys() <= set(range(len(labels))), "The template has no such button", 132018)
        choices = [Button(label, data.get(index, label)) for index, label in enumerate(labels)]
        return Message("template", text, choices, template=call["name"])


def _component(template: dict[str, Any], kind: str) -> dict[str, Any]:
    return next((each for each in template["components"] if each["type"].upper() == kind), {})


def _labels(template: dict[str, Any]) -> list[str]:
    return [button["text"] for button in _component(template, "BUTTONS").get("buttons", [])]


def _check_body(body: dict[str, Any]) -> None:
    text = limited(body["text"], BODY_LIMIT, "body")
    numbers = sorted({int(number) for number in VARIABLE.findall(text)})
    require(numbers == list(range(1, len(numbers) + 1)), "Variables count from 1, with no gap", 100)
    require(not re.search(r"^\W*\{\{|\}\}\W*$", text), "Variables can't be at the start or end", 100)
    require(len(text.split()) > 3 * len(numbers), "Too many variables for its length", 100)
    require("\n\n\n" not in text, "More than two newlines in a row", 100)
    if numbers:
        require(len(body["example"]["body_text"][0]) == len(numbers), "Each variable needs an example", 100)
