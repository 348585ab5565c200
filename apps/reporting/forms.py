import re

from django import forms
from django.utils.translation import gettext_lazy as _
from stdnum import cfi

from apps.accounts.fields import CountryField, countries
from apps.core.forms import ActionForm, DayField
from apps.markets.forms import BookMarketForm
from apps.markets.models import Market
from apps.reporting.models import Capacity, FirmReporting, Report, TraderIdentity


class ReportForm(BookMarketForm):
    kind = forms.ChoiceField(label=_("Report"), choices=Report.Kind.choices)
    first_day = DayField(label=_("Day"), help_text=_("For execution quality, any day of the quarter."))
    last_day = DayField(label=_("To"), required=False, help_text=_("For several days, up to 31."))
    firm = forms.CharField(label=_("Only this firm"), required=False, max_length=16, help_text=_("Its code."))
    isin = forms.CharField(label=_("Only this ISIN"), required=False, max_length=12)


class FeedKeyForm(BookMarketForm):
    subscriber = forms.CharField(label=_("Subscriber"), max_length=200)
    days = forms.IntegerField(label=_("Valid for, in days"), min_value=1, max_value=731, initial=365)

    def suits(self, market: Market) -> bool:
        return market.rules.transparency is not None


class FirmReportingForm(ActionForm):
    capacity = forms.ChoiceField(
        label=_("It trades"), choices=[("", _("Not known")), *Capacity.choices], required=False
    )
    reported_from = DayField(
        label=_("The market reports its transactions from"),
        required=False,
        help_text=_(
            "For a firm outside MiFIR. A later change of status that staff have noted also starts or "
            "ends this."
        ),
    )
    reported_until = DayField(label=_("Until"), required=False)

    def prepare(self) -> None:
        self.initial = {name: getattr(FirmReporting.of(self.record), name) for name in self.fields}


class IdentityForm(ActionForm):
    scheme = forms.ChoiceField(label=_("Kind of identifier"), choices=TraderIdentity.Scheme.choices)
    national_id = forms.CharField(
        label=_("National identifier"),
        max_length=60,
        help_text=_("It starts with the two letters of the trader’s nationality (RTS 22, Article 6)."),
    )
    branch_country = CountryField(label=_("Country of the branch that supervises the trader"))

    def prepare(self) -> None:
        if known := getattr(self.record, "identity", None):
            self.initial = {name: getattr(known, name) for name in self.fields}

    def clean_national_id(self) -> str:
        code = re.sub(r"[\s.]", "", self.cleaned_data["national_id"]).upper()
        if code[:2] not in countries() or not re.fullmatch(r"[A-Z0-9#+-]{3,35}", code):
            raise forms.ValidationError(
                _("Give a country’s two letters, then up to 33 letters and digits, as in BE85073003328.")
            )
        if self.cleaned_data.get("scheme") == TraderIdentity.Scheme.CONCAT and not re.fullmatch(
            r"[A-Z]{2}\d{8}([A-Z][A-Z#]{4}){2}", code
        ):
            raise forms.ValidationError(
                _(
                    "A CONCAT has the country, the date of birth, and five letters of each name, as in "
                    "FR19800113JEAN#COCTE."
                )
            )
        return code


class CfiForm(ActionForm):
    cfi = forms.CharField(label=_("CFI code"), max_length=10, help_text=_("ISO 10962, such as DBFTFB."))

    def prepare(self) -> None:
        self.initial = {"cfi": str(getattr(self.record.bond, "classification", ""))}

    def clean_cfi(self) -> str:
        code = self.cleaned_data["cfi"].upper()
        if not (re.fullmatch(r"D[A-Z]{5}", code) and cfi.is_valid(code)):
            raise forms.ValidationError(_("This is not the CFI code of a debt instrument."))
        return str(code)
