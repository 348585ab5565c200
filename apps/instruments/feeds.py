"""Outside inputs, one at a time. An import takes many."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.core.actions import Details, action
from apps.core.actors import Actor
from apps.core.errors import WrongState
from apps.instruments import figures, forms
from apps.instruments.models import Instrument
from apps.instruments.services import OPERATIONS, WHILE_LISTED


def _store(inputs: Sequence[figures.Input]) -> Details:
    before = figures.known(inputs)
    details = figures.details(inputs, {key: figure.value for key, figure in before.items()})
    figures.store(inputs)
    return details


@action(
    Instrument,
    **WHILE_LISTED,
    label=_("Set the reference price"),
    done=_("Reference price set"),
    form=forms.ReferencePriceForm,
)
def set_reference_price(
    instrument: Instrument, *, actor: Actor, reference_price: Decimal | None, day: date | None = None
) -> Details:
    if reference_price is None:
        instrument.reference_price = instrument.reference_day = None
        return {"reference_price": _("None")}
    price = figures.reference_price(instrument, day or instrument.market.today, reference_price)
    figures.become_current(price)
    return _store([price])


def _require_linker(instrument: Instrument) -> None:
    if not instrument.bond.kind.indexed:
        raise WrongState(_("This bond is not inflation-linked."))


def _require_floater(instrument: Instrument) -> None:
    if not instrument.bond.kind.floating:
        raise WrongState(_("This bond has no floating coupon."))


_RESTATES = _("Trades that lacked it, or have yet to settle, are worked out again.")


@action(
    Instrument,
    roles=OPERATIONS,
    guard=_require_linker,
    label=_("Set an index ratio"),
    folded=True,
    done=_("Index ratio set"),
    form=forms.IndexRatioForm,
    explanation=_RESTATES,
)
def set_index_ratio(instrument: Instrument, *, actor: Actor, day: date, ratio: Decimal) -> Details:
    return _store([figures.index_ratio(instrument, day, ratio)])


@action(
    Instrument,
    roles=OPERATIONS,
    guard=_require_floater,
    label=_("Set a coupon fixing"),
    folded=True,
    done=_("Coupon fixed"),
    form=forms.FixingForm,
    explanation=_RESTATES,
)
def set_coupon_fixing(instrument: Instrument, *, actor: Actor, day: date, rate: Decimal) -> Details:
    return _store([figures.coupon_fixing(instrument, day, rate)])


@action(
    Instrument,
    **WHILE_LISTED,
    label=_("Set ESMA’s thresholds"),
    folded=True,
    done=_("Thresholds set"),
    form=forms.ThresholdsForm,
)
def set_thresholds(instrument: Instrument, *, actor: Actor, day: date, **values: Any) -> Details:
    return _store(figures.thresholds(instrument, day, values))
