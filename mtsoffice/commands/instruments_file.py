"""The file of bonds that a calculator is given."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from apps.core.calendars import Calendar
from apps.core.errors import Invalid
from apps.core.tables import ORDERS
from apps.core.tables.dates import Order
from apps.imports import reading
from apps.instruments import conventions
from apps.markets.rulebook import Rulebook
from mtsoffice.commands.table_file import source_and_name


class Line(NamedTuple):
    isin: str
    name: str
    security: conventions.Bond
    category: str
    benchmark_years: int | None
    tick: Decimal | None
    min_size: int | None
    settlement_days: int | None

    def settles(self, rulebook: Rulebook, day: date) -> date:
        lag = rulebook.settlement.days.value if self.settlement_days is None else self.settlement_days
        return max(Calendar(rulebook.hours.calendar.value).add(day, lag), self.security.issue_date or day)


def read(
    path: str, rulebook: Rulebook, wanted: set[str], today: date, date_order: Order | None = None
) -> dict[str, Line]:
    """Only the wanted bonds must be sound, and of this market: the file may serve several."""
    data, name = source_and_name(path)
    survey = reading.survey(data, "bonds", name=name)
    if not survey.mapping.keys() & {"isin", "cusip"}:
        raise Invalid(f"{name}: No column is headed 'isin'.")
    found: dict[str, Line] = {}
    for entry in reading.entries(
        data, "bonds", name=name, mapping=survey.mapping, date_order=date_order, today=today
    ):
        values = entry.values
        isin, code = values.get("isin") or values.get("code", "").upper(), values.get("class", "").upper()
        listed = rulebook.instruments.classes.get(code)
        if isin not in wanted and (entry.faults or listed is None or "maturity" not in values):
            continue
        try:
            if entry.faults or "maturity" not in values:
                raise Invalid(" ".join(entry.faults) or "The maturity is missing.")
            if not code:
                raise Invalid("The class is missing.")
            if listed is None:
                raise Invalid(
                    f"{rulebook.name} has no class {code!r}. Choose from "
                    f"{', '.join(rulebook.instruments.classes)}."
                )
            kinds = conventions.of_class(code, listed.conventions)
            kind = next((one for one in kinds if one.nature == values.get("nature")), kinds[0])
            terms = {term: values.get(term) for term in ("coupon", "issue_date", "first_coupon", "frequency")}
            security = conventions.Bond(
                bond_class=code, follows=kind.name, maturity=values["maturity"], **terms
            )
            line = Line(
                isin,
                values.get("name", isin),
                security,
                values.get("category", ""),
                values.get("benchmark_years"),
                values.get("tick"),
                values.get("min_size"),
                values.get("settlement_days"),
            )
            if found.setdefault(isin, line) != line:
                raise Invalid(f"An earlier row gives {isin} other terms.")
        except Invalid as refusal:
            if isin in wanted:
                cause = str(refusal).replace("state the order of dates", f"add --dates {'|'.join(ORDERS)}")
                raise Invalid(f"{name}, row {entry.number}: {cause}") from refusal
    return found
