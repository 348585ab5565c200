from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import DatabaseError, connection, transaction

from apps.accounts import services as accounts
from apps.core import audit
from apps.core.errors import Invalid
from apps.core.models import AuditEntry, Email, Notice
from tests.cancellations.dispute import Dispute
from tests.tampering import tamper


@pytest.mark.parametrize(
    "statement",
    ["UPDATE core_auditentry SET summary = ''", "DELETE FROM core_auditentry", "TRUNCATE core_auditentry"],
)
def test_the_database_keeps_the_trail_append_only(world, statement):
    with pytest.raises(DatabaseError, match="Cannot"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)


@pytest.mark.parametrize(
    "column",
    [
        field.column
        for field in AuditEntry._meta.fields
        if field.get_internal_type() in ("CharField", "TextField")
    ],
)
def test_the_chain_notices_a_change_to_any_text(world, column):
    tamper(f"UPDATE core_auditentry SET {column} = 'x' WHERE id = 40")
    with pytest.raises(Invalid, match="entry 40 has been altered"):
        audit.verify()


@pytest.mark.parametrize(
    "change", ["at = at + '1 us'", "details = '{\"a\": 1}'", "internal = NOT internal", "user_number = 0"]
)
def test_the_chain_notices_a_change_to_any_other_value(world, change):
    tamper(f"UPDATE core_auditentry SET {change} WHERE id = 40")
    with pytest.raises(Invalid, match="entry 40 has been altered"):
        audit.verify()


def test_the_chain_notices_a_removed_entry(world):
    tamper("DELETE FROM core_auditentry WHERE id = 40")
    with pytest.raises(Invalid, match="entry 40 is missing"):
        audit.verify()


def test_an_entry_keeps_who_what_why_and_under_which_rule(world):
    dispute = Dispute(world)
    world.api("BORA").do(f"{dispute.path}refuse/", reason="Non, « désolé » 😀")
    entry = AuditEntry.objects.filter(action="cancellation.refuse").latest("id")
    assert (entry.user_name, entry.organisation, entry.from_state, entry.to_state) == (
        *("BORA trader", "BORA", "awaiting_counterparty", "polling"),
    )
    assert (entry.details, entry.article) == ({"reason": "Non, « désolé » 😀"}, "FR Annex G")
    assert entry.rulebook == "FR version 1 of 2017-09-01"
    assert audit.verify() == AuditEntry.objects.count()


def test_an_action_that_fails_halfway_leaves_no_entry_notice_or_email(world, monkeypatch):
    dispute = Dispute(world)
    counts = [model.objects.count() for model in (AuditEntry, Notice, Email)]

    def fail(*arguments, **options):
        raise Invalid("The last step failed.")

    monkeypatch.setattr(Email.objects, "bulk_create", fail)
    assert world.api("BORA").post(f"{dispute.path}agree/").status_code == 400
    assert [model.objects.count() for model in (AuditEntry, Notice, Email)] == counts
    assert (dispute["state"], dispute.trade_state) == ("awaiting_counterparty", "concluded")


def test_actions_at_the_same_time_make_one_unbroken_chain(committing_world):
    actor, before = committing_world.actor("ALBA"), audit.verify()

    def issue(number):
        try:
            accounts.issue_key(actor=actor, name=f"Key {number}", days=1)
        finally:
            connection.close()

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(issue, range(40)))
    assert audit.verify() == before + 40


def test_an_authority_reads_only_its_own_markets_entries(world):
    world.user("authority").grants.exclude(market="FR").delete()
    assert {entry["market"] for entry in world.api("authority").all("audit-entries/")} == {"FR"}
    assert {entry["market"] for entry in world.api("management").all("audit-entries/")} >= {"FR", "EBM", ""}
