"""Form fields for what identifies a firm."""

import re
from functools import cache
from importlib.resources import files
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from stdnum import lei


class LeiField(forms.CharField):
    def __init__(self, **kwargs: Any) -> None:
        help_text = _("The firm’s 20-character Legal Entity Identifier.")
        super().__init__(label=_("LEI"), help_text=help_text, **kwargs)

    def to_python(self, value: Any) -> str:
        return re.sub(r"[\s-]", "", super().to_python(value) or "").upper()

    def validate(self, value: str) -> None:
        super().validate(value)
        if value and not re.fullmatch(r"[A-Z0-9]{18}[0-9]{2}", value):
            message = _("An LEI is 18 letters or digits, then two check digits. This has {} characters.")
            raise forms.ValidationError(message.format(len(value)))
        if value and not lei.is_valid(value):
            raise forms.ValidationError(_("This LEI’s check digits do not match. Look for a typing mistake."))


@cache
def countries() -> dict[str, str]:
    """ISO 3166 codes and names, from the time zone database."""
    table = (files("tzdata") / "zoneinfo" / "iso3166.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    names = dict(rows) | {"GB": "United Kingdom"}
    return dict(sorted(names.items(), key=lambda item: item[1]))


class CountryField(forms.ChoiceField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(choices=[("", "—"), *countries().items()], **kwargs)

    def to_python(self, value: Any) -> str:
        return str(super().to_python(value)).strip().upper()
