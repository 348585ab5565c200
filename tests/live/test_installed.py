import subprocess
import sys

import pytest

from tests.process import CHECKOUT, Sandbox
from tests.world import order, quote


@pytest.mark.install
def test_installed_from_a_git_url_the_demo_runs_outside_the_checkout(tmp_path, seeded):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    programs = tmp_path / "env" / "bin"
    install = [
        "install",
        "--quiet",
        "--no-compile",
        "--constraint",
        CHECKOUT / "requirements.lock",
        f"git+{CHECKOUT.as_uri()}",
    ]
    subprocess.run([programs / "pip", *install], check=True, cwd=tmp_path)
    with Sandbox(tmp_path, "--quiet-market", program=[programs / "mtsoffice"], copy_of=seeded) as sandbox:
        for path in ("/sandbox/", "/static/mtsoffice/screen/main.js", "/static/unfold/js/htmx/htmx.js"):
            assert sandbox.request(path)[0] == 200
        letter = sandbox.api("compliance", "cases/?state=investigating")["results"][0]["id"]
        assert sandbox.api("compliance", f"cases/{letter}/draft-letter/", {})["internal"]["letter"]
        sandbox.send("ALBA", quote(bid="99.50"))
        assert sandbox.send("BORA", order("sell", "99.50"))[1]["type"] == "trade"
