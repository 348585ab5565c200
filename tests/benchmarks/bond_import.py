"""Imports 50,000 bonds through the API of a running demo, once in each format."""

import csv
import re
import sys
import tempfile
import threading
import time
from contextlib import suppress
from datetime import date
from pathlib import Path

import openpyxl
from stdnum import isin

from tests.process import Sandbox, until

COUNT = 50_000
HEADINGS = ("ISIN", "Name", "Coupon", "Interest starts", "Maturity", "Outstanding", "Price")
RECORD = (
    "<RefData><FinInstrmGnlAttrbts><Id>{0}</Id><FullNm>{1}</FullNm><ShrtNm>FINLAND/{2} BD {4}</ShrtNm>"
    "<ClssfctnTp>DBFTFR</ClssfctnTp><NtnlCcy>EUR</NtnlCcy><CmmdtyDerivInd>false</CmmdtyDerivInd>"
    "</FinInstrmGnlAttrbts><Issr>743700M6Y2OQRVSBRD14</Issr><TradgVnRltdAttrbts><Id>MTSF</Id>"
    "<IssrReq>false</IssrReq><FrstTradDt>{3}T00:00:00Z</FrstTradDt></TradgVnRltdAttrbts><DebtInstrmAttrbts>"
    "<TtlIssdNmnlAmt Ccy='EUR'>{5}</TtlIssdNmnlAmt><MtrtyDt>{4}</MtrtyDt><NmnlValPerUnit Ccy='EUR'>1000"
    "</NmnlValPerUnit><IntrstRate><Fxd>{2}</Fxd></IntrstRate></DebtInstrmAttrbts></RefData>"
)


def bonds():
    year = time.gmtime().tm_year
    for number in range(COUNT):
        stem, coupon = f"FI9{number:08d}", number % 48 / 8
        maturity = date(year + 2 + number % 40, 1 + number % 12, 1 + number % 28)
        name = f"RFGB {coupon}% {maturity:%d %b %Y}"
        issued = maturity.replace(year=year - 3)
        yield (
            stem + isin.calc_check_digit(stem),
            name,
            coupon,
            issued,
            maturity,
            10**9 + number,
            80 + number % 3_000 / 100,
        )


def write_csv(path):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([HEADINGS, *bonds()])


def write_xlsx(path):
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet()
    for row in (HEADINGS, *bonds()):
        sheet.append(row)
    workbook.save(path)


def write_xml(path):
    records = "".join(RECORD.format(*bond) for bond in bonds())
    namespace = "urn:iso:std:iso:20022:tech:xsd:auth.017.001.02"
    path.write_text(
        "<Document "
        f"xmlns='{namespace}'><FinInstrmRptgRefDataRpt>{records}</FinInstrmRptgRefDataRpt></Document>"
    )


class Peaks(threading.Thread):
    """The highest resident memory of each of the demo's own processes, a worker's children included."""

    def __init__(self, sandbox):
        super().__init__(daemon=True)
        self.pids = {name: sandbox.pid(name) for name in ("worker", "web", "engine")}
        self.megabytes, self.stop = {}, threading.Event()

    def run(self):
        while not self.stop.wait(0.1):
            for name, pid in self.pids.items():
                for one in (pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()):
                    with suppress(OSError, TypeError):
                        peak = (
                            int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{one}/status").read_text())[1])
                            // 1024
                        )
                        self.megabytes[name] = max(self.megabytes.get(name, 0), peak)


def measure(folder, extension, write):
    write(file := folder / f"bonds.{extension}")
    with Sandbox(folder, "--quiet-market") as sandbox:
        (peaks := Peaks(sandbox)).start()
        began = time.monotonic()
        path = f"imports/{sandbox.upload('operations', 'imports/', file, market='FI', kind='bonds')['id']}/"

        def finished():
            time.sleep(0.4)
            record = sandbox.api("operations", path)
            return record if record["progress"] is None else None

        counts = until(finished, 300)["counts"]
        previewed = time.monotonic()
        sandbox.api("operations", f"{path}apply/", {})
        state = until(finished, 300)["state"]
        applied = time.monotonic()
        if (counts["new"], state) != (COUNT, "applied"):
            sys.exit(f"The import ended as {state}, with {counts}.")
        last = f"markets/FI/books/?isin={list(bonds())[-1][0]}"
        until(
            lambda: (
                (answer := sandbox.request(f"/api/v1/{last}", None, sandbox.headers("ALBA")))[0] == 200
                and answer[1]["results"]
            )
        )
        in_book = time.monotonic()
        peaks.stop.set()
        peaks.join()
    print(
        f"{COUNT:,} bonds from {extension} ({file.stat().st_size / 2**20:.0f} MB): preview "
        f"{previewed - began:.0f} s, "
        f"apply {applied - previewed:.0f} s, in the book {in_book - applied:.0f} s later. Peak MB: "
        f"{peaks.megabytes}"
    )


def main():
    for extension, write in (("csv", write_csv), ("xlsx", write_xlsx), ("xml", write_xml)):
        if extension in (sys.argv[1:] or [extension]):
            with tempfile.TemporaryDirectory() as folder:
                measure(Path(folder), extension, write)


if __name__ == "__main__":
    main()
