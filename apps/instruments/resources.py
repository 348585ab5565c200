from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from apps.core.pages import columns, groups
from apps.core.registry import Column, Resource, Todo
from apps.instruments import api, halts
from apps.instruments.models import Instrument

INSTRUMENTS = Resource(
    name="instruments",
    model=Instrument,
    description="The bonds that each market lists.",
    icon="request_quote",
    group=groups.REFERENCE,
    serializer=api.InstrumentSerializer,
    columns=(
        Column(_("Bond"), lambda one, actor: one.bond.name, "bond__name"),
        Column(_("ISIN"), lambda one, actor: one.bond.isin, "bond__isin"),
        columns.MARKET,
        Column(_("Class"), lambda one, actor: one.instrument_class, "instrument_class"),
        Column(_("Category"), lambda one, actor: one.get_category_display(), "category"),
        Column(_("Maturity"), lambda one, actor: one.bond.maturity, "bond__maturity"),
        Column(_("Reference"), lambda one, actor: one.exact(one.reference_price), "reference_price", True),
        Column(_("Minimum size"), lambda one, actor: one.min_size, numeric=True),
        columns.STATE,
    ),
    search=lambda actor: ("bond__name", "bond__isin", "instrument_class"),
    filters={
        "market": "market__code",
        "state": "state",
        "category": "category",
        "class": "instrument_class",
        "isin": "bond__isin",
    },
    related=("bond",),
    prefetch=("market",),
    ordering=("bond__maturity", "pk"),
    context=lambda one, actor: {
        "requested": one.get_requested_display() if one.shows_request_to(actor) else ""
    },
    todo=Todo(
        waiting=lambda actor: ~Q(requested="") if actor.has(halts.OPERATIONS) else None,
        step=lambda one, actor: _("The Secretariat has made a request: {}").format(
            one.get_requested_display()
        ),
        deadline=lambda actor: halts.DELISTING.name,
    ),
    empty=_("No bond is listed yet."),
)
