import pytest
from django.db import DatabaseError, transaction

from apps.core.errors import Invalid
from apps.markets import rulebook
from apps.markets.models import RulebookVersion
from tests.world import WIDE, M, quote

FRANCE = rulebook.shipped_sources()["FR"]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("reply_days = { value = 8", "reply_days = { value = 0", "admission.reply_days.value"),
        ("reply_days =", "reply_dais =", "reply_dais"),
        ('value = 8, article = "FR 2.3"', "value = 8", "article"),
        ("value = 08:15:00", "value = 07:15:00", "`open` starts before `pre_market`"),
        ("Europe/Paris", "Europe/Lutece", "Europe/Lutece"),
        ('kind = "turnover"', 'kind = "luck"', "criteria"),
        ("[hours]", "[hours", "line"),
    ],
)
def test_an_invalid_rulebook_is_refused_naming_the_field(old, new, named):
    with pytest.raises(Invalid) as refusal:
        rulebook.parse(FRANCE.replace(old, new))
    assert named in str(refusal.value)


def test_each_parameter_shows_its_article_and_whether_it_is_assumed(world):
    found = {one["name"]: one for one in world.api("ALBA").read("markets/FR/")["parameters"]}
    shown = {name: (one["value"], one["article"], one["assumed"]) for name, one in found.items()}
    assert shown["decision_minutes"] == (35, "FR Annex G", False)
    assert shown["counterparty_minutes"] == (3, "FR Annex G", True)


def test_a_stored_version_cannot_change(world):
    with pytest.raises(DatabaseError), transaction.atomic():
        RulebookVersion.objects.update(source="")


def test_a_later_version_reaches_the_book_on_its_date_and_leaves_earlier_records_alone(world):
    trade = world.trade()
    amended = FRANCE.replace("value = 2_500_000", "value = 7_000_000")
    RulebookVersion.objects.create(market_id="FR", number=2, effective_from="2026-03-03", source=amended)
    assert world.send("ALBA", quote(WIDE, bid="108.00", size=5 * M))[0]["type"] == "accepted"
    world.wait(days=1)
    assert "minimum of 7,000,000" in world.send("ALBA", quote(WIDE, bid="108.00", size=5 * M))[0]["reason"]
    assert "version 1" in world.api("ALBA").read(f"trades/{trade}/timeline/")["results"][0]["rulebook"]
