from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from apps.accounts.fields import LeiField
from apps.admissions.forms import AnswersForm
from apps.core.forms import ActionForm, DayField, DocumentField, ReasonForm, TextField
from apps.markets.forms import MarketForm
from apps.markets.models import Market
from apps.participants.forms import ExtentForm, MemberForm
from apps.participants.models import Membership
from apps.supervision.models import Certification, ChangeReport, RemedyRequest

# These are the membership's own, and change there.
FIXED = (
    "legal_name",
    "lei",
    "role",
    "wants_single_sided",
    "representative_name",
    "representative_email",
    "group",
)


class _Everywhere(MarketForm):
    everywhere = forms.BooleanField(label=_("File it on the firm’s other markets too"), required=False)

    def offered(self) -> QuerySet[Market]:
        seats = Membership.objects.filter(firm__in=[self.actor.organisation_id], state__in=Membership.SEATED)
        return super().offered().filter(pk__in=seats.values("market"))


class ChangeForm(_Everywhere):
    kind = forms.ChoiceField(label=_("What it is"), choices=ChangeReport.Kind.choices)
    effective_on = DayField(label=_("It takes effect on"), required=False, help_text=_("If empty, today."))
    description = TextField(label=_("What changes"))
    legal_name = forms.CharField(label=_("New legal name"), max_length=200, required=False)
    lei = LeiField(required=False)
    market_reports = forms.BooleanField(
        label=_("After a change of status, the market must report the firm’s transactions"), required=False
    )
    file = DocumentField()

    field_order = [
        "market",
        "kind",
        "effective_on",
        "description",
        "legal_name",
        "lei",
        "market_reports",
        "file",
    ]

    def prepare(self) -> None:
        super().prepare()
        self.fields["lei"].label, self.fields["lei"].help_text = _("New LEI"), ""


class CertificationForm(_Everywhere):
    kind = forms.ChoiceField(label=_("What it is"), choices=Certification.Kind.choices)
    name = forms.CharField(
        label=_("Name"), max_length=50, help_text=_("For an algorithm, as its quotes and orders name it.")
    )
    version = forms.CharField(label=_("Version"), max_length=50)
    tested_on = DayField(label=_("Tested on"))
    means = TextField(label=_("How it was tested"))
    file = DocumentField(label=_("Test report"))
    certified = forms.BooleanField(
        label=_("It passed its tests on the market’s test system, and will not cause disorderly trading")
    )

    field_order = ["market", "kind", "name", "version", "tested_on", "means", "file", "certified"]


class RemarksForm(ActionForm):
    remarks = TextField(label=_("Remarks"), required=False, help_text=_("The firm sees these."))


class ReplyForm(ActionForm):
    reply = TextField(label=_("Your reply"))
    file = DocumentField(label=_("Proof"))


class ReviewForm(MemberForm):
    request = TextField(label=_("Anything else to provide"), required=False)


class ReviewAnswersForm(AnswersForm):
    file = DocumentField(label=_("Latest audited statements"))

    headings = {
        "country": _("The firm"),
        "depository_access": _("Settlement and clearing"),
        "net_worth": _("Finances"),
        "resources": _("People and undertaking"),
    }

    def prepare(self) -> None:
        self.follow([self.record.rules])
        for name in FIXED:
            del self.fields[name]
        self.initial = {name: getattr(self.record, name) for name in self.fields if name != "file"}


class RemedyTermsForm(ActionForm):
    kind = forms.ChoiceField(label=_("It concerns"), choices=RemedyRequest.Kind.choices)
    days = forms.IntegerField(
        label=_("Days to remedy it"),
        min_value=1,
        max_value=366,
        required=False,
        help_text=_("If empty, 30. For capital, the rulebook’s own period applies where it has one."),
    )
    request = TextField(label=_("What must be remedied"))


class RemedyForm(MemberForm, RemedyTermsForm):
    pass


class UnremediedForm(ExtentForm, ReasonForm):
    field_order = ["reason"]
