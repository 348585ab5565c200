import argparse

from mtsoffice.commands import installation


def configure(parser: argparse.ArgumentParser) -> None:
    installation.add_data_dir(parser)


def run(options: argparse.Namespace) -> None:
    installation.connect(options.data_dir)
    from django.db import connection, transaction

    from apps.core import audit
    from apps.markets.models import Market
    from apps.rfq.verification import verify as match_trades
    from apps.trading import verification

    with transaction.atomic(), connection.cursor() as cursor:
        # One snapshot, so that trades made meanwhile are not taken for differences.
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        print(f"Audit trail: {audit.verify():,} entries, and the chain holds.")
        for market in Market.objects.all():
            if not market.rules.book:
                print(f"{market.code}: {match_trades(market.code):,} trades match their quotes and orders.")
                continue
            batches, trades = verification.verify(market.code)
            print(f"{market.code} journal: {batches:,} batches replay to the {trades:,} stored trades.")
