"""What can be simulated: each experiment's policies, settings and usual sweeps."""

import textwrap
from typing import Any

from assign.simulate.compare import contenders, settings_of
from assign.simulate.experiments import EXPERIMENTS, experiment
from assign.simulate.results import plain


def to_json() -> list[dict[str, Any]]:
    return [
        {
            "experiment": study.name,
            "title": study.title,
            "policies": contenders(study),
            "settings": {
                name: {
                    "default": option.default,
                    "help": option.help,
                    "choices": list(option.choices or ()),
                    "sweep": list(study.sweeps.get(name, ())),
                }
                for name, option in settings_of(study, contenders(study)).items()
            },
        }
        for study in map(experiment, EXPERIMENTS)
    ]


def text() -> str:
    return "\n\n".join(map(_describe, to_json()))


def _describe(study: dict[str, Any]) -> str:
    lines = [f"{study['experiment']}: {study['title']}", _item("policies", ", ".join(study["policies"]))]
    for name, setting in study["settings"].items():
        meaning = setting["help"]
        if setting["choices"]:
            meaning += f" One of {', '.join(setting['choices'])}."
        elif setting["sweep"]:
            meaning += f" Swept over {', '.join(map(plain, setting['sweep']))}."
        lines.append(_item(f"{name}={plain(setting['default'])}", meaning))
    return "\n".join(lines)


def _item(label: str, meaning: str) -> str:
    return textwrap.fill(
        meaning, 100, initial_indent=f"  {label:<23} ", subsequent_indent=" " * 26, break_on_hyphens=False
    )
