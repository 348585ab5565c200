"""Draws a workflow's states as Mermaid text, from its django-fsm transitions."""

from collections import defaultdict
from typing import Any


def mermaid(model: Any) -> str:
    field = model._meta.get_field("state")
    steps: dict[tuple[str, str], list[str]] = defaultdict(list)
    for one in field.get_all_transitions(model):
        if one.target is not None and one.target != one.source:
            steps[str(one.source), str(one.target)].append(one.name.replace("_", " "))
    order = [str(value) for value, _label in field.choices]
    lines = [
        *(f"{value}: {label}" for value, label in field.choices),
        f"[*] --> {field.default}",
        *(
            f"{source} --> {target}: {', '.join(sorted(steps[source, target]))}"
            for source, target in sorted(steps, key=lambda pair: tuple(map(order.index, pair)))
        ),
    ]
    return "\n    ".join(["stateDiagram-v2", *lines])
