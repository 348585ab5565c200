from datetime import date

import pytest
from django.db import DatabaseError, transaction

from apps.core.errors import Invalid, Unavailable
from apps.trading import journal, verification
from apps.trading.models import JournalBatch
from apps.trading.writer import Writer
from tests.back_office import report
from tests.world import BOND, paris

DAY = date(2026, 2, 10)


@pytest.fixture
def file(settings, tmp_path):
    settings.ARCHIVE_DIR = tmp_path
    return tmp_path / "FR" / f"{DAY}.journal"


def test_an_archived_day_leaves_the_database_and_reads_as_before(world, file):
    def read():
        return report(world, "order_records", str(DAY))[1], journal.pack(
            journal.state_at("FR", paris(DAY)).books[BOND]
        )

    before, rows = read(), JournalBatch.objects.filter(market="FR", day=DAY)
    with pytest.raises(DatabaseError), transaction.atomic():
        rows.delete()
    assert journal.archive("FR", DAY)
    assert (rows.count(), read()) == (0, before)
    assert verification.verify("FR")


def test_the_engine_never_needs_the_archive_and_verify_notices_a_lost_or_altered_file(world, file):
    assert not journal.archive("FR", date(2026, 3, 2))
    journal.archive("FR", DAY)
    whole = file.read_bytes()
    file.write_bytes(whole[:200] + bytes([whole[200] ^ 1]) + whole[201:])
    with pytest.raises(Invalid, match="altered"):
        verification.verify("FR")
    file.unlink()
    with pytest.raises(Unavailable, match="Put its file back"):
        verification.verify("FR")
    assert Writer("FR").position.batch == journal.head("FR")
