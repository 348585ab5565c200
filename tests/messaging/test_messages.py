"""FR 5.11, EBM 4.3."""

from apps.messaging import services
from tests.world import paris, refusal


def write(world, who, to, **changes):
    sent = {"market": "FR", "to": to, "subject": "Rates", "text": "Call us."} | changes
    return f"messages/{world.api(who).do('messages/', **sent)['id']}/"


def test_two_firms_write_to_each_other_even_when_the_market_is_closed(world):
    world.go_to(paris("2026-03-02", "22:00"))
    path = write(world, "ALBA", "BORA")
    answered = world.api("BORA officer").do(f"{path}reply/", text="Tomorrow.")
    assert [(post["firm"], post["text"]) for post in answered["posts"]] == [
        ("ALBA", "Call us."),
        ("BORA", "Tomorrow."),
    ]
    assert [one.subject for who in ("BORA", "ALBA") for one in world.notices(who, "message")] == [
        "ALBA: Rates",
        "BORA: Rates",
    ]
    assert (world.api("DUNE").get(path).status_code, world.notices("operations", "message")) == (404, [])


def test_a_firm_and_staff_write_to_each_other(world):
    path = write(world, "ALBA", "staff")
    assert len(world.notices("operations", "message")) == 1
    world.api("operations").do(f"{path}reply/", text="Done.")
    assert world.api("ALBA").read(path)["posts"][1] | {"sent_at": ""} == {
        "author": "Market staff",
        "firm": None,
        "text": "Done.",
        "sent_at": "",
    }
    assert world.api("BORA").get(path).status_code == 404


def test_only_staff_write_to_everyone_and_no_firm_can_reply_to_all(world):
    path = write(world, "operations", "everyone", market="BE")
    assert (world.api("HERON").read(path)["actions"], len(world.notices("HERON", "message"))) == ([], 1)
    assert (world.api("ORIEL").get(path).status_code, world.notices("ORIEL")) == (404, [])
    for to in ("everyone", "ALBA", "ORIEL"):
        sent = {"market": "BE", "to": to, "subject": "No", "text": "No."}
        assert world.api("ALBA").post("messages/", sent).status_code == 400


def test_a_messages_text_stays_text(world):
    path = write(world, "ALBA", "BORA", subject="=1+1 {who}\nBcc: x", text="<script>alert(1)</script> {text}")
    assert "<script>alert" not in world.browser("BORA").get(f"/portal/{path}").text
    assert world.notices("BORA")[0].subject == "ALBA: =1+1 {who} Bcc: x"
    assert "\n=1+1" not in world.api("BORA").get("messages/export.csv").content.decode()


def test_a_flood_is_refused_and_leaves_nothing(world):
    for _ in range(services.MOST_A_MINUTE):
        write(world, "DUNE", "BORA")
    sent = {"market": "FR", "to": "BORA", "subject": "One more", "text": "No."}
    assert "20 messages a minute" in refusal(world.api("DUNE").post("messages/", sent), 409)
    assert world.api("DUNE").all("messages/?search=more") == []
    world.wait(minutes=1)
    write(world, "DUNE", "BORA")
