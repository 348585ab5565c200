from playwright.sync_api import expect

from tests.process import until
from tests.world import BILL, BOND, order, quote


def test_the_screen_warns_when_it_is_cut_off_and_catches_up_without_a_reload(sandbox, visit):
    screen = visit("ALBA trader")
    sandbox.send("ALBA", quote(BILL, bid="2.090"))
    expect(screen.locator("#own")).to_contain_text("5 @ 2.090")
    screen.evaluate("window.neverReloaded = true")
    sandbox.kill("web")
    expect(screen.locator("#offline")).to_be_visible()
    until(sandbox.is_healthy)
    sandbox.send("DUNE", order("sell", "2.090", BILL))
    expect(screen.locator("#activity")).to_contain_text("Bought 5m BTF")
    expect(screen.locator("#offline")).to_be_hidden()
    expect(screen.locator("#own tr")).to_have_count(0)
    assert screen.evaluate("window.neverReloaded")


def test_a_suspension_reaches_an_open_screen(sandbox, visit):
    sandbox.send("DUNE", quote(bid="99.50"))
    row = visit("BORA trader").locator(f'#best [data-isin="{BOND}"]')
    expect(row.locator('[data-field="bid"]')).to_have_text("99.50")
    (bond,) = sandbox.api("operations", f"instruments/?isin={BOND}")["results"]
    sandbox.api("operations", f"instruments/{bond['id']}/suspend/", {"reason": "Volatility."})
    expect(row.locator('[data-note="Suspended"]')).to_be_attached()
    expect(row.locator('[data-field="bid"]')).to_be_empty()


def test_a_dealer_trades_from_the_keyboard_and_the_close_empties_the_book(sandbox, visit):
    sandbox.send("DUNE", quote(BILL, bid="2.095", ask="2.080"))
    screen = visit("BORA trader")
    expect(screen.locator("#connection")).to_have_text("Live")
    for key in ("ArrowDown", "ArrowUp", "b", "Enter"):
        screen.keyboard.press(key)
    expect(screen.locator("#activity")).to_contain_text("at 2.080")
    screen.keyboard.press("s")
    expect(screen.get_by_role("button", name="Sell 5m at 2.095")).to_be_enabled()
    screen.set_viewport_size({"width": 1280, "height": 720})
    assert screen.locator(".t-tall").evaluate("box => box.scrollWidth <= box.clientWidth")
    visit("Operations desk").get_by_role("button", name="Next close").click()
    expect(screen.locator("#phase")).to_have_text("Closed")
    expect(screen.locator("#depth")).not_to_contain_text("2.095")
