"""BVUS, Orders: the legs that each kind of request must have."""

from collections.abc import Sequence
from itertools import pairwise

from django.utils.translation import gettext as _

from apps.rfq.models import Leg, Rfq

Kind = Rfq.Kind


def fault_in_count(kind: str, count: int, most: int) -> str:
    if kind == Kind.MULTILEG:
        return "" if 2 <= count <= most else _("A multileg has from 2 to {} legs.").format(most)
    wanted, wording = {
        Kind.OUTRIGHT.value: (1, _("An outright has one leg.")),
        Kind.SWITCH.value: (2, _("A switch has two legs.")),
    }.get(kind, (3, _("A butterfly has three legs.")))
    return "" if count == wanted else wording


def fault_in_legs(kind: str, legs: Sequence[Leg]) -> str:
    alternates = all(one.side != following.side for one, following in pairwise(legs))
    if kind == Kind.SWITCH:
        return "" if alternates else _("A switch buys one leg and sells the other.")
    bonds = [leg.instrument for leg in legs]
    if twice := [bond for place, bond in enumerate(bonds) if bond in bonds[:place]]:
        return _("{} is in two legs. Only a switch can have the same bond twice.").format(twice[0])
    if kind == Kind.MULTILEG:
        return ""
    if not alternates:
        return _("A butterfly’s middle leg is on the opposite side to the other two.")
    if kind == Kind.BUTTERFLY and any(
        one.bond.maturity >= later.bond.maturity for one, later in pairwise(bonds)
    ):
        return _("A butterfly’s maturities must rise from leg to leg. A free butterfly’s need not.")
    return ""
