"""The one place that decides which records an actor may see. Nothing is visible unless a role grants it."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, TypeVar

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from apps.core.actors import EVERY_MARKET, Actor, Role
from apps.core.errors import Forbidden, NotFound

if TYPE_CHECKING:
    from apps.core.models import Record

R = TypeVar("R", bound="Record")
Reach = Callable[[Actor], Q]


def everything(actor: Actor) -> Q:
    # An empty Q would vanish when joined by OR to a narrower role's.
    return Q(pk__isnull=False)


def own(*paths: str) -> Reach:
    """Records where one of these fields is the actor's organisation."""

    def reach(actor: Actor) -> Q:
        return Q(*((f"{path}__in", [actor.organisation_id]) for path in paths), _connector=Q.OR)

    return reach


def personal(path: str) -> Reach:
    return lambda actor: Q((f"{path}__in", [actor.user_id]))


def grant(roles: Collection[Role], reach: Reach = everything) -> dict[Role, Reach]:
    return dict.fromkeys(roles, reach)


def may_read(model: type["Record"], actor: Actor) -> bool:
    return actor.has(model.readers)


def scope(model: type[R], actor: Actor) -> QuerySet[R]:
    allowed = Q(pk__in=[])
    for role, markets in actor.grants.items():
        if role in model.readers:
            reach = model.readers[role](actor)
            if model.market_field and EVERY_MARKET not in markets:
                reach &= Q((f"{model.market_field}__in", markets))
            allowed |= reach
    return model._default_manager.filter(allowed)


def require_reader(model: type["Record"], actor: Actor) -> None:
    if not may_read(model, actor):
        raise Forbidden(_("Your role does not give access to {}.").format(model._meta.verbose_name_plural))


def fetch(model: type[R], actor: Actor, pk: object) -> R:
    # A firm gets the same answer for every record that is not its own.
    if not actor.is_firm:
        require_reader(model, actor)
    record = scope(model, actor).filter(pk=pk).first()
    if record is None:
        raise NotFound(_("There is no {kind} {id}.").format(kind=model._meta.verbose_name, id=pk))
    return record
