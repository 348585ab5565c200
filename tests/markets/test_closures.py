import pytest

from tests.world import BOND, paris, quote, refusal


def close(world, day, **more):
    return world.api("operations").post(
        "closures/", {"market": "FR", "day": day, "reason": "Mourning.", **more}
    )


def test_the_calendar_shows_holidays_and_closures(world):
    close(world, "2026-03-04", settles=True)
    calendar = world.api("ALBA").read("markets/FR/calendar/")
    assert [one["day"][5:] for one in calendar["closed"]] == [
        "01-01",
        "03-04",
        "04-03",
        "04-06",
        "05-01",
        "12-25",
    ]
    assert calendar["trading_days"] == 261 - 6
    assert "Mourning." in world.browser("ALBA").get("/portal/markets/FR/?tab=calendar").text
    assert "from 2000" in refusal(world.api("ALBA").get("markets/FR/calendar/?year=soon"))


def test_a_closed_day_takes_no_quote_and_participants_are_told(world):
    assert world.send("ALBA", quote(BOND, bid="99.50"))[0]["type"] == "accepted"
    close(world, "2026-03-03", settles=True)
    assert world.notices("BORA", "closure_declared")[0].subject == "MTS France is closed on 3 Mar 2026"
    world.go_to(paris("2026-03-03"))
    assert world.send("ALBA", quote(BOND, bid="99.50"))[0]["reason"] == "The market is closed."
    assert world.api("ALBA").read("markets/EBM/")["phase"] == "open"


@pytest.mark.parametrize(("settles", "day"), [(False, "2026-03-05"), (True, "2026-03-04")])
def test_a_closure_moves_the_settlement_of_open_trades_unless_it_settles(world, settles, day):
    path = f"trades/{world.trade()}/"
    closure = close(world, "2026-03-04", settles=settles).json()
    assert world.api("ALBA").read(path)["settlement_date"] == day
    assert world.api("ALBA").read(f"trades/{world.trade()}/")["settlement_date"] == day
    assert bool(world.notices("BORA", "trade_restated")) is not settles
    world.api("operations").do(f"closures/{closure['id']}/withdraw/", reason="Postponed.")
    assert world.api("ALBA").read(path)["settlement_date"] == "2026-03-04"


def test_one_closure_can_cover_every_market_on_the_calendar(world):
    close(world, "2026-03-10", same_calendar=True)
    closed = {one["market"] for one in world.api("operations").all("closures/") if one["day"] == "2026-03-10"}
    assert closed == {"FR", "BE", "FI", "EBM"}


@pytest.mark.parametrize(
    ("day", "cause"),
    [
        ("2026-03-02", "not yet opened"),
        ("2026-03-07", "already closed"),
        ("2026-04-03", "already closed"),
        ("9999-12-31", "years away"),
    ],
)
def test_a_day_that_cannot_be_closed_is_refused(world, day, cause):
    assert cause in refusal(close(world, day))


def test_a_closure_cannot_be_withdrawn_once_its_day_has_begun(world):
    closure = close(world, "2026-03-03", settles=True).json()
    world.go_to(paris("2026-03-03", "07:30"))
    assert (
        world.api("operations").post(f"closures/{closure['id']}/withdraw/", {"reason": "Late."}).status_code
        == 409
    )
