"""Exports a day of over a million order records from the journal, and downloads it from the web server."""

import hashlib
import json
import re
import resource
import sys
import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

from tests.benchmarks import scoring

# Each quote has two sides.
QUOTES = 500_000


def export():
    from apps.markets.models import Market
    from apps.reporting import reports
    from apps.reporting.models import Report
    from apps.sandbox.demo import people

    market = Market.objects.get(pk="FR")
    report = reports.ask(
        actor=people.body("authority"), market=market, kind=Report.Kind.ORDERS, first_day=market.today
    )
    began = time.perf_counter()
    while Report.objects.filter(pk=report.pk, state__in=Report.BUSY).exists():
        reports.make_next()
    print(
        json.dumps(
            [
                report.pk,
                time.perf_counter() - began,
                resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
            ]
        )
    )


def peak_of(pid):
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) // 1024


def main():
    # With the worker stopped too, the export runs in a process whose memory can be read.
    with scoring.stage(stopped=("beat", "engine", "worker")) as (sandbox, run):
        run(scoring.__name__, "play", QUOTES)
        pk, seconds, peak = json.loads(run(__spec__.name, "export"))
        made, digest, began = (
            sandbox.api("authority", f"reports/{pk}/"),
            hashlib.sha256(),
            time.perf_counter(),
        )
        before = peak_of(sandbox.pid("web"))
        with closing(HTTPConnection("127.0.0.1", sandbox.port, timeout=60)) as http:
            http.request("GET", f"/api/v1/reports/{pk}/file/", headers=sandbox.headers("authority"))
            response = http.getresponse()
            while piece := response.read(2**20):
                digest.update(piece)
        if digest.hexdigest() != made["sha256"]:
            sys.exit("The download is not the report.")
        print(
            f"Exporting {made['rows']:,} order records: {seconds:.1f} s (target 60), {peak} MB (target 300). "
            f"Downloading its {made['size'] / 2**20:.0f} MB: {time.perf_counter() - began:.1f} s, "
            f"and the web server's peak went from {before} to {peak_of(sandbox.pid('web'))} MB."
        )


if __name__ == "__main__":
    export() if sys.argv[1:] else main()
