from django import forms
from django.utils.translation import gettext_lazy as _

from apps.core.forms import ActionForm, TextField
from apps.markets.forms import MarketForm
from apps.participants.models import known_to, seated_in

# A firm's code is in capitals, so neither can be one.
STAFF, EVERYONE = "staff", "everyone"


class ReplyForm(ActionForm):
    text = TextField(label=_("Message"))


class MessageForm(MarketForm, ReplyForm):
    to = forms.ChoiceField(
        label=_("To"), help_text=_("Market staff and the authority can read every message.")
    )
    subject = forms.CharField(label=_("Subject"), max_length=150)

    field_order = ["market", "to", "subject"]

    def prepare(self) -> None:
        super().prepare()
        members = (
            one for market in self.follow_market() for one in known_to(self.actor, seated_in(market.pk))
        )
        firms = {one.firm.code: one.firm.name for one in members if one.firm_id != self.actor.organisation_id}
        first = (EVERYONE, _("Every participant")) if self.actor.is_staff else (STAFF, _("Market staff"))
        self.set_choices("to", [("", _("Choose…")), first, *sorted(firms.items())])
