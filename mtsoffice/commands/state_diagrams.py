import argparse

import django

INTRODUCTION = """# States

Each diagram is drawn from its model's transitions. `mtsoffice state-diagrams > docs/states.md`
writes this page, and a test keeps it current. A state's key in the diagram's text is its name in
the API. Steps that leave the state as it is are not shown."""


def configure(parser: argparse.ArgumentParser) -> None:
    pass


def page() -> str:
    from apps.core import registry, state_diagrams
    from apps.core.pages import groups

    shown = [
        one
        for one in registry.resources()
        if one.group in (groups.DEALER_TO_CLIENT, groups.MEMBERSHIP, groups.DISCIPLINE)
    ]
    parts = [f"## {one.title}\n\n```mermaid\n{state_diagrams.mermaid(one.model)}\n```" for one in shown]
    return "\n\n".join([INTRODUCTION, *parts])


def run(options: argparse.Namespace) -> None:
    django.setup()
    print(page())
