from django import forms
from django.utils.translation import gettext_lazy as _

from apps.core import scoping
from apps.core.forms import ActionForm
from apps.markets.models import Market


class MarketForm(ActionForm):
    """Starts a record in one of the actor's markets."""

    market = forms.ModelChoiceField(Market.objects.none(), label=_("Market"), empty_label=None)

    def prepare(self) -> None:
        super().prepare()
        self.markets = scoping.scope(Market, self.actor)
        self.set_choices("market", self.markets)
