"""A further view of a record, on its page and at `<collection>/<id>/<name>/` in the API.

A later app can add one to an earlier app's record.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from apps.core.actors import Actor
from apps.core.models import Record

R = TypeVar("R", bound=Record)
Data = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Panel(Generic[R]):
    model: type[R]
    name: str
    label: Any
    serializer: type[Any]
    data: Callable[[R, Actor, Mapping[str, str]], Data]
    # What the page adds to the data, such as a chart.
    picture: Callable[[R, Data], Data] = lambda record, data: {}
    # The query parameters that it takes, with their meanings.
    parameters: Mapping[str, str] = field(default_factory=dict)
    # On a tab of its own, and not under the record's facts.
    is_tab: bool = False
    place: int = 0
    # Narrows the record's readers.
    open_to: Callable[[R, Actor], bool] = lambda record, actor: True

    def __post_init__(self) -> None:
        _panels[self.model].append(self)

    @property
    def template(self) -> str:
        return f"panels/{self.name}.html"


_panels: dict[type[Record], list[Panel[Any]]] = defaultdict(list)


def of(model: type[R]) -> list[Panel[R]]:
    return sorted(_panels[model], key=lambda panel: panel.place)
