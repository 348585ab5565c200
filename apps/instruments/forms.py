import re
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from stdnum import isin

from apps.core.forms import ActionForm, AmountField, DateField, NumberField
from apps.instruments.models import Instrument
from apps.markets.forms import MarketForm


class IsinField(forms.CharField):
    def to_python(self, value: Any) -> str:
        return isin.compact("".join((super().to_python(value) or "").split()))

    def validate(self, value: str) -> None:
        super().validate(value)
        if not re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}[0-9]", value):
            raise forms.ValidationError(
                _("An ISIN is two letters, nine letters or digits, and a check digit.")
            )
        if isin.calc_check_digit(value[:-1]) != value[-1]:
            raise forms.ValidationError(
                _("This ISIN’s check digit does not match. Look for a typing mistake.")
            )
        if not isin.is_valid(value):
            raise forms.ValidationError(_("No ISIN starts with {}.").format(value[:2]))


class ReferencePriceForm(ActionForm):
    reference_price = NumberField(
        label=_("Reference price"),
        required=False,
        help_text=_("A yield, for bills and strips. Quotes and orders far from it are refused."),
    )

    def prepare(self) -> None:
        if self.record is not None:
            self.initial["reference_price"] = self.record.reference_price


class ListingForm(MarketForm, ReferencePriceForm):
    isin = IsinField(label=_("ISIN"))
    name = forms.CharField(label=_("Name"), max_length=100, help_text=_("Such as OAT 3.20% 25 May 2035."))
    # Outside programs know this field by a name that Python reserves.
    vars()["class"] = forms.ChoiceField(label=_("Class"))
    coupon = NumberField(
        label=_("Coupon, in percent"),
        required=False,
        min_value=0,
        max_value=100,
        max_digits=9,
        decimal_places=6,
        help_text=_("Leave it empty for bills and strips."),
    )
    issue_date = DateField(label=_("Interest starts"), required=False)
    maturity = DateField(label=_("Maturity"))
    category = forms.ChoiceField(
        label=_("Category"), choices=Instrument.Category.choices, initial=Instrument.Category.LIQUID
    )
    benchmark_years = forms.IntegerField(
        label=_("Benchmark for how many years"),
        required=False,
        min_value=1,
        max_value=100,
        help_text=_(
            "For a benchmark only. Bonds longer than the 10-year benchmark have a smaller minimum size."
        ),
    )
    min_size_override = AmountField(
        label=_("Minimum size"),
        required=False,
        min_value=1,
        help_text=_("Only for a bond that the rulebook names as an exception."),
    )

    field_order = [
        "market",
        "isin",
        "name",
        "class",
        "coupon",
        "issue_date",
        "maturity",
        "category",
        "benchmark_years",
    ]
    headings = {"market": _("The bond"), "category": _("How it trades")}

    def prepare(self) -> None:
        super().prepare()
        classes = {
            code: terms for one in self.markets for code, terms in one.rules.instruments.classes.items()
        }
        self.set_choices("class", [(code, f"{code}: {terms.name}") for code, terms in classes.items()])

    def clean(self) -> dict[str, Any]:
        self.cleaned_data["instrument_class"] = self.cleaned_data.pop("class", None)
        return self.cleaned_data
