import email
import socket
from datetime import timedelta
from email import policy

import pytest
import time_machine
from aiosmtpd.controller import Controller

from apps.core import notices, outbox
from apps.core.models import Email
from tests.world import START


class MailServer:
    def __init__(self):
        self.received, self.answers = [], []

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return "550 No such user" if address.startswith("gone@") else "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.received.append(email.message_from_bytes(envelope.content, policy=policy.default))
        return self.answers.pop(0) if self.answers else "250 OK"


@pytest.fixture
def smtp(world, settings):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", port
    Email.objects.all().delete()
    server = MailServer()
    controller = Controller(server, hostname="127.0.0.1", port=port, server_hostname="localhost")
    controller.start()
    yield server
    controller.stop()


def queue(to="desk@alba.example", subject="Subject"):
    notices.queue_email(to=to, kind="test", subject=subject, body="Collège Restreint")
    return Email.objects.latest("pk").pk


def deliver_after(**wait):
    with time_machine.travel(START + timedelta(**wait), tick=False):
        outbox.deliver_waiting()


def test_an_email_leaves_once_and_a_users_text_adds_no_header(smtp):
    queue(subject="Société\r\nBcc: spy@bora.example")
    outbox.deliver_waiting()
    outbox.deliver_waiting()
    (message,) = smtp.received
    assert (message["Subject"], message["Bcc"]) == ("Société Bcc: spy@bora.example", None)
    assert message.get_content().strip() == "Collège Restreint"


def test_a_failed_email_is_tried_again_later_under_the_same_id(smtp):
    smtp.answers = ["451 Busy", "451 Busy"]
    pk, attempts = queue(), []
    for seconds in (0, 14, 15, 44, 45):
        deliver_after(seconds=seconds)
        attempts.append(len(smtp.received))
    assert (attempts, Email.objects.get(pk=pk).state) == ([1, 1, 2, 2, 3], "sent")
    assert len({message["Message-ID"] for message in smtp.received}) == 1


def test_an_unknown_address_goes_to_the_administrator_and_holds_up_no_other(world, smtp):
    gone = queue("gone@alba.example")
    queue()
    outbox.deliver_waiting()
    assert len(smtp.received) == 1
    assert "gone@alba.example could not be delivered" in world.browser("administrator").get("/staff/").text
    assert world.api("administrator").do(f"emails/{gone}/retry/")["state"] == "waiting"


def test_an_email_is_given_up_after_about_a_day(smtp):
    smtp.answers = ["451 Busy"] * 100
    pk = queue()
    for hours in range(40):
        deliver_after(hours=hours)
    assert (len(smtp.received), Email.objects.get(pk=pk).state) == (outbox.MAX_ATTEMPTS, "failed")


def test_the_link_in_an_email_opens_the_record_and_marks_the_notice_read(world):
    trade = world.trade()
    request = world.api("ALBA").do("cancellations/", trade=trade, reason="Wrong.")
    link = Email.objects.filter(to="trader@bora.example").latest("pk").body.split(":8000")[-1]
    assert world.browser("ALBA").get(link).status_code == 404
    assert world.browser("BORA").get(link).url == f"/portal/cancellations/{request['id']}/"
    assert world.notices("BORA")[0].state == "read"
