"""Catches a slip in a price that is typed, and that the book's own controls will not see."""

from decimal import Decimal

from django.utils.translation import gettext as _

from apps.core import formats
from apps.core.errors import Invalid
from apps.instruments.models import Instrument


def require_plausible(instrument: Instrument, figure: Decimal, field: str, *, bands: int = 1) -> None:
    """Within so many times the book's own price control."""
    trading, reference = instrument.market.rules.controls, instrument.reference_price
    if figure <= 0 and not instrument.in_yield:
        raise Invalid(_("A price must be above zero."), field=field)
    if reference is None:
        return
    band = trading.yield_band_points if instrument.in_yield else trading.price_band_percent
    if abs(figure - reference) > bands * (
        band.value if instrument.in_yield else reference * band.value / 100
    ):
        message = _(
            "{figure} is too far from this bond’s reference of {reference}. Look for a typing mistake."
        )
        raise Invalid(
            message.format(figure=formats.figure(figure), reference=instrument.figure(reference)), field=field
        )
