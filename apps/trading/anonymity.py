"""Keeps a firm's name out of what staff write for others to read."""

import re
from collections.abc import Iterable

from django.utils.translation import gettext as _

from apps.accounts.models import Organisation
from apps.core.errors import Invalid
from apps.trading.models import Trade


def names(text: str, firm: Organisation) -> bool:
    # In lower case, a code may be an ordinary word.
    code = re.search(rf"\b({re.escape(firm.code)}|{re.escape(firm.code.title())})\b", text)
    return bool(code) or firm.name.casefold() in text.casefold()


def require_no_party_named(trades: Iterable[Trade], text: str, field: str = "reason") -> None:
    """EBM 4.6.5."""
    parties = {firm for trade in trades if trade.ccp for firm in (trade.buyer_id, trade.seller_id)}
    for firm in Organisation.objects.filter(pk__in=parties).order_by("code"):
        if names(text, firm):
            message = _("Other firms read this, and must not learn that {} was a party to a CCP trade.")
            raise Invalid(message.format(firm), field=field)
