from django.utils.translation import gettext_lazy as _

from apps.core import formats
from apps.core.pages import columns, groups
from apps.core.registry import Column, Resource
from apps.instruments import api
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
        Column(_("Maturity"), lambda one, actor: formats.day(one.bond.maturity), "bond__maturity"),
        Column(_("Reference"), lambda one, actor: one.figure(one.reference_price), "reference_price", True),
        Column(_("Minimum size"), lambda one, actor: formats.millions(one.min_size), numeric=True),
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
    empty=_("No bond is listed yet."),
)
