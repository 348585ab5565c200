"""A file past a limit is refused without being read into memory."""

import io
import subprocess
import sys
import zipfile

import pytest

from tests.process import CHECKOUT

_READ = """
import resource, sys
from apps.core import exact_json
from apps.core.errors import Invalid
from apps.core.tables.columns import Column
from apps.core.tables.reader import read_table
data = open(sys.argv[1], "rb").read()
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 200 * 2**20,) * 2)
try:
    if sys.argv[1].endswith(".json"):
        exact_json.read_json(data)
    else:
        read_table(data, [Column("isin")], name="it")
except Invalid as refusal:
    print(refusal)
"""


def bomb():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        with archive.open("xl/sharedStrings.xml", "w") as member:
            member.writelines(b" " * 2**20 for _ in range(400))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "limit"),
    [
        ("large.csv", lambda: b"isin\n" + b"x" * 21 * 2**20, "20 MB"),
        ("long.csv", lambda: b"isin\n" + b"x\n" * 5_000_000, "200,000"),
        ("wide.csv", lambda: b"isin" + b"," * 10_000_000 + b"\nx\n", "1,024"),
        ("bomb.xlsx", bomb, "100 MB"),
        ("nested.json", lambda: b"[" * 500_000, "nested"),
        ("large.json", lambda: b'"' + b"x" * 2**21 + b'"', "1 MB"),
    ],
)
def test_it_is_refused_within_200_megabytes(tmp_path, name, content, limit):
    (tmp_path / name).write_bytes(content())
    done = subprocess.run(
        [sys.executable, "-c", _READ, tmp_path / name],
        cwd=CHECKOUT,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert limit in done.stdout, done.stdout + done.stderr[-500:]
