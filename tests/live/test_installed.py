import subprocess
import sys

import pytest

from tests.process import CHECKOUT, Sandbox, rarely
from tests.world import order, quote


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", *rarely("git")])
def test_once_installed_demo_and_serve_both_run_outside_the_checkout(tmp_path, seeded, source):
    def run(*command):
        subprocess.run(command, check=True, cwd=tmp_path)

    programs, wanted = tmp_path / "env" / "bin", f"git+{CHECKOUT.as_uri()}"
    run(sys.executable, "-m", "venv", tmp_path / "env")
    if source == "wheel":
        run(programs / "pip", "wheel", "--quiet", "--no-deps", CHECKOUT)
        (wanted,) = tmp_path.glob("mtsoffice-*.whl")
    run(
        programs / "pip",
        "install",
        "--quiet",
        "--no-compile",
        "--constraint",
        CHECKOUT / "requirements.lock",
        wanted,
    )
    with Sandbox(tmp_path, "--quiet-market", program=[programs / "mtsoffice"], copy_of=seeded) as sandbox:
        for path in (
            "/sandbox/",
            "/public/books/",
            "/static/mtsoffice/screen/main.js",
            "/static/unfold/js/htmx/htmx.js",
        ):
            assert sandbox.request(path)[0] == 200
        letter = sandbox.api("compliance", "cases/?state=investigating")["results"][0]["id"]
        assert sandbox.api("compliance", f"cases/{letter}/draft-letter/", {})["internal"]["letter"]
        sandbox.send("ALBA", quote(bid="99.50"))
        assert sandbox.send("BORA", order("sell", "99.50"))[1]["type"] == "trade"
    (tmp_path / "production").mkdir()
    with Sandbox(tmp_path / "production", command="serve", program=[programs / "mtsoffice"]) as production:
        assert (production.request("/sandbox/")[0], (production.data / "access.json").exists()) == (
            404,
            False,
        )
        created = production.run("create-administrator", "--name", "First", "--email", "first@market.example")
        assert f"{production.url}/accounts/password/reset/key/" in created.stdout
