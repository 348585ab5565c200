"""The trading screen, from the keyboard, on the real processes."""

import pytest
from playwright.sync_api import expect

from tests.process import until
from tests.world import BILL, BOND, TEN, M, order, quote


def press(screen, *keys):
    for key in keys:
        screen.keyboard.press(key)


def at_the_screen(visit, who, isin, market="FR"):
    screen = visit(who)
    screen.goto(f"/screen/{market}/")
    expect(screen.locator("#connection")).to_have_text("Live")
    expect(screen.locator("#best tr").first).to_be_visible()
    press(screen, "/", *isin, "Enter")
    expect(screen.locator("#depth")).to_contain_text(isin)
    return screen


@pytest.mark.long
def test_the_screen_warns_when_it_is_cut_off_and_catches_up_without_a_reload(sandbox, visit, photograph):
    screen = at_the_screen(visit, "ALBA trader", BILL)
    sandbox.send("ALBA", quote(BILL, bid="2.090"))
    expect(screen.locator("#own")).to_contain_text("5 @ 2.090")
    screen.evaluate("window.neverReloaded = true")
    sandbox.kill("web")
    expect(screen.locator("#offline")).to_be_visible()
    expect(screen.locator("#cancel-all")).to_be_disabled()
    photograph(screen, "40-offline")
    until(sandbox.is_healthy)
    sandbox.send("DUNE", order("sell", "2.090", BILL))
    expect(screen.locator("#activity li", has_text="Bought 5m BTF")).to_have_count(1)
    expect(screen.locator("#offline")).to_be_hidden()
    expect(screen.locator("#own")).not_to_contain_text("2.090")
    assert screen.evaluate("window.neverReloaded")


def test_a_dealer_quotes_with_hidden_size_and_cancels_all_from_the_keyboard(sandbox, visit):
    screen = at_the_screen(visit, "ALBA trader", TEN, "EBM")
    press(screen, "q", *"100,20", "Tab", *"100.30", "Tab", "Tab", *"15", "Enter")
    expect(screen.locator("#own")).to_contain_text("1+15 @ 100.20")
    best = screen.locator("#depth tbody tr").first
    expect(best.locator('[data-field="bid-size"]')).to_have_text("1")
    expect(best.locator('[data-field="bid-yield"]')).to_contain_text("3.4")
    expect(screen.locator('#depth [data-field="mid"]')).to_have_text("100.25")
    press(screen, "m", *"20", "Enter")
    expect(screen.locator("#waiting")).to_contain_text("20m")
    press(screen, "x", "Escape")
    screen.locator('#confirm [value="yes"]').evaluate("button => button.click()")
    press(screen, "m", *"25", "Enter")
    expect(screen.locator("#waiting li")).to_have_count(2)
    press(screen, "x", "Enter")
    expect(screen.locator("#waiting li")).to_have_count(0)
    expect(best).not_to_contain_text("100.20")


def test_a_small_order_waits_for_the_dealer_even_across_a_reload(sandbox, visit, photograph):
    sandbox.send("BORA", quote(TEN, bid="100.20", ask="100.30"))
    taker, dealer = at_the_screen(visit, "ALBA trader", TEN), visit("BORA trader")
    press(taker, "b", "Shift+Tab", "2", "Enter")
    expect(dealer.locator("#offers")).to_contain_text("2m")
    dealer.reload()
    expect(dealer.get_by_role("button", name="Accept")).to_be_enabled()
    photograph(dealer, "41-small-order")
    press(dealer, "a", "Enter")
    expect(taker.locator("#blotter tbody tr").first).to_contain_text("100.30")
    expect(taker.locator("#activity")).to_contain_text("Bought 2m")
    expect(taker.locator("#screen")).not_to_contain_text("BORA")


def test_with_the_switch_on_a_screens_quotes_go_when_it_closes(sandbox, visit):
    screen = at_the_screen(visit, "ALBA trader", BOND)
    screen.get_by_role("switch").check()
    expect(screen.locator("#activity li")).to_have_count(1)
    expect(screen.locator("#connection")).to_have_text("Live")
    press(screen, "q", *"99.41", "Enter")
    assert until(lambda: sandbox.book("ALBA", BOND)["own"]["bid"]) == {"price": "99.41", "size": 5 * M}
    screen.close()
    until(lambda: sandbox.book("ALBA", BOND)["own"]["bid"] is None)


def test_a_suspension_and_the_kill_switch_reach_an_open_screen(sandbox, visit):
    sandbox.send("DUNE", quote(bid="99.50"))
    screen = at_the_screen(visit, "ORIEL trader", BOND)
    row = screen.locator(f'#best [data-isin="{BOND}"]')
    expect(row.locator('[data-field="bid-price"]')).to_have_text("99.50")
    (bond,) = sandbox.api("operations", f"instruments/?isin={BOND}")["results"]
    sandbox.api("operations", f"instruments/{bond['id']}/suspend/", {"reason": "Volatility."})
    expect(row).to_contain_text("Suspended")
    expect(row.locator('[data-field="bid-price"]')).to_be_empty()
    (member,) = sandbox.api("operations", "memberships/?market=FR&firm=ORIEL")["results"]
    sandbox.api("operations", f"memberships/{member['id']}/stop-trading/", {"reason": "Runaway."})
    expect(screen.locator("#stopped")).to_be_visible()


def test_a_dealer_trades_in_yield_and_the_close_empties_the_book(sandbox, visit):
    sandbox.send("DUNE", quote(BILL, bid="2.095", ask="2.080"))
    screen = at_the_screen(visit, "BORA trader", BILL)
    press(screen, "b", "Enter")
    expect(screen.locator("#activity")).to_contain_text("at 2.080")
    press(screen, "s")
    expect(screen.get_by_role("button", name="Sell 5m at 2.095")).to_be_enabled()
    screen.set_viewport_size({"width": 1280, "height": 720})
    assert screen.locator("#list").evaluate("box => box.scrollWidth <= box.clientWidth")
    visit("Operations desk").get_by_role("button", name="Next close").click()
    expect(screen.locator("#phase")).to_have_text("Closed")
    expect(screen.locator("#depth tbody")).not_to_contain_text("2.095")
