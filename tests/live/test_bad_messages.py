"""What one firm sends amiss is rejected, and another firm trades on."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from websockets.exceptions import ConnectionClosed
from websockets.frames import Frame, Opcode

from tests.process import until
from tests.world import BOND, M, order, quote

COMMANDS = "/api/v1/markets/FR/commands/"
_ids = itertools.count()


def cancel(name=None):
    return {"type": "cancel", "id": name or f"c{next(_ids)}", "isin": BOND}


def sale(**written):
    """An order with these fields exactly as written."""
    fields = {name: json.dumps(value) for name, value in order("sell", "99.50", id="bad").items()} | written
    return ("{" + ",".join(f'"{name}":{value}' for name, value in fields.items()) + "}").encode()


UNREADABLE = {
    "cut short": b'{"type": "order", "id"',
    "empty": b"",
    "text after the end": b"{} {}",
    "deep arrays": b"[" * 100_000 + b"]" * 100_000,
    "deep objects": b'{"a":' * 100_000 + b"1" + b"}" * 100_000,
    "a number of 100,000 digits": sale(size="9" * 100_000),
    "an exponent of 30 digits": sale(price="1e" + "9" * 30),
    "NaN": sale(price="NaN"),
    "binary": bytes(range(256)),
    "UTF-16": json.dumps(cancel()).encode("utf-16"),
    "not UTF-8 in an id": sale(id='"@"').replace(b"@", b"\xff"),
    "a lone high surrogate": sale(id=r'"\ud800"'),
    "a lone low surrogate": sale(id=r'"\udc00"'),
    "a lone surrogate in a name": sale(**{r"\udc00": "1"}),
    "an encoded surrogate": sale(id='"@"').replace(b"@", b"\xed\xa0\x80"),
    "a bare NUL": sale(id='"\0"'),
    "1,001 commands": json.dumps([cancel()] * 1_001).encode(),
    "a byte over 1 MB": sale().ljust(2**20 + 1),
}
MALFORMED = {
    "a number": b"7",
    "null": b"null",
    "an array in an array": b"[[]]",
    "nesting in a field": sale(side="[" * 200 + "]" * 200),
    "a size past 64 bits": sale(size=str(2**64)),
    "a size of 4,000 digits": sale(size="9" * 4_000),
    "a negative size": sale(size="-5000000"),
    "a huge price": sale(price="1e999999"),
    "a tiny price": sale(price="1e-999999"),
    "a price of 4,000 digits": sale(price="9" * 4_000),
    "a long id": sale(id=json.dumps("x" * 100_000)),
    "NUL in an isin": sale(isin=r'"FR00DEMO003\u0000"'),
    "NUL in an algorithm": sale(algorithm=r'"a\u0000"'),
    "NUL in a name": sale(**{r"\u0000": "1"}),
}


def kinds(events):
    return [event["type"] for event in events]


def epoch(sandbox):
    with sandbox.database() as database:
        return database.execute("SELECT epoch FROM trading_journalhead WHERE market_id = 'FR'").fetchone()


@pytest.fixture
def trade(sandbox):
    """Has two other firms trade, on a socket that was open before. The writer must never have restarted."""
    before = epoch(sandbox)
    with sandbox.socket("BORA") as other:

        def once():
            sandbox.send("ALBA", quote(bid="99.50"))
            other.send(order("sell", "99.50", id=f"o{next(_ids)}"))
            return kinds(other.take(2)) == ["accepted", "trade"]

        yield once
    assert epoch(sandbox) == before


@pytest.mark.parametrize("name", [*UNREADABLE, *MALFORMED])
def test_a_bad_message_is_rejected_and_its_socket_goes_on(sandbox, trade, name):
    message = (UNREADABLE | MALFORMED)[name]
    with sandbox.socket("ISARD") as socket:
        for frame in [message, message.decode()] if message.isascii() else [message]:
            socket.send(frame)
            assert trade()
            (answer,) = socket.take()
            assert (answer["type"], "seq" in answer) == ("rejected", name in MALFORMED)
            assert len(answer["reason"]) < 200
        socket.send(cancel())
        assert kinds(socket.take()) == ["accepted"]


@pytest.mark.parametrize("key", [False, True], ids=["plain", "with a key"])
@pytest.mark.parametrize("name", [*UNREADABLE, *MALFORMED])
def test_a_bad_post_is_rejected(sandbox, trade, name, key):
    headers = sandbox.headers("ISARD") | ({"Idempotency-Key": name} if key else {})
    status, answer = sandbox.request(COMMANDS, (UNREADABLE | MALFORMED)[name], headers)
    if name in MALFORMED or name == "empty":
        assert (status, kinds(answer)) == (200, ["rejected"])
    else:
        assert (status, 0 < len(answer["detail"]) < 200) == (400, True)
    assert trade()


@pytest.mark.parametrize("name", ["a\0b", "\U0001f4b6" * 64, '"]\\\n'], ids=["NUL", "astral", "quotes"])
def test_an_odd_id_trades_once_and_comes_back_as_it_was_sent(sandbox, trade, name):
    sandbox.send("DUNE", quote(bid="99.51", size=10 * M, id=name))
    first = sandbox.send("ISARD", order("sell", "99.51", id=name))
    assert (first[0]["id"], first[1]["command"]) == (name, name)
    with sandbox.socket("ISARD") as socket:
        socket.send(order("sell", "99.51", id=name))
        assert socket.take(2) == first
    assert sandbox.book("DUNE", BOND)["own"]["bid"]["size"] == 5 * M
    sandbox.send("DUNE", cancel())
    assert trade()


def test_a_message_at_each_limit_is_taken(sandbox):
    with sandbox.socket("JUNIPER") as socket:
        socket.send(json.dumps([cancel() for _ in range(1_000)]).ljust(2**20))
        assert kinds(socket.take(1_000)) == ["accepted"] * 1_000


@pytest.mark.parametrize(
    ("content", "code"), [(b" " * (4 * 2**20 + 1), 1009), (b'"\xff"', 1007)], ids=["over 4 MB", "not UTF-8"]
)
def test_a_frame_that_breaks_the_protocol_closes_only_its_own_socket(sandbox, trade, content, code):
    frame = Frame(Opcode.TEXT, content).serialize(mask=True)
    with sandbox.socket("ISARD") as socket:
        # The header of a long one is enough. Unread bytes would turn the close into a reset.
        socket.connection.socket.sendall(frame[:100])
        with pytest.raises(ConnectionClosed, match=f"received {code}"):
            socket.take()
    assert trade()


def test_a_post_far_over_the_limit_is_refused_before_it_is_read(sandbox, trade):
    headers = sandbox.headers("ISARD") | {"Content-Length": str(2**30)}
    assert sandbox.request(COMMANDS, b"[", headers)[0] == 413
    assert trade()


def trade_during(trade, *jobs):
    """The jobs' results. Others must trade, again and again, until the last has ended."""
    with ThreadPoolExecutor(len(jobs)) as pool:
        running = [pool.submit(job) for job in jobs]

        def is_over():
            assert trade()
            return all(job.done() for job in running)

        until(is_over)
    return [job.result() for job in running]


def assert_throttled(answers, sent):
    assert sorted(answer["id"] for answer in answers) == sorted(command["id"] for command in sent)
    reasons = {answer.get("reason") for answer in answers}
    assert "Your firm has sent more than 2,000 commands a second." in reasons


def test_a_flood_on_a_socket_is_throttled_and_each_command_is_answered_once(sandbox, trade):
    sent = [cancel() for _ in range(30_000)]
    with sandbox.socket("KELP") as socket:
        _, answers = trade_during(
            trade,
            lambda: [socket.send(sent[first : first + 1_000]) for first in range(0, len(sent), 1_000)],
            lambda: socket.take(len(sent)),
        )
    assert_throttled(answers, sent)


def test_a_flood_of_posts_is_throttled_and_each_command_is_answered_once(sandbox, trade):
    arrays = [[cancel() for _ in range(1_000)] for _ in range(20)]
    replies = trade_during(trade, *(lambda array=array: sandbox.send("LARCH", *array) for array in arrays))
    assert_throttled([*itertools.chain(*replies)], [*itertools.chain(*arrays)])


def test_a_flood_of_repeats_gets_the_first_answers(sandbox, trade):
    sent = [cancel() for _ in range(1_000)]
    with sandbox.socket("HERON") as socket:
        socket.send(sent)
        first = socket.take(1_000)
        _, answers = trade_during(
            trade, lambda: [socket.send(sent) for _ in range(30)], lambda: socket.take(30_000)
        )
    assert answers == first * 30


def test_the_web_server_does_other_work_between_the_messages_of_an_unreadable_flood(sandbox):
    """All of it arrives in one read, and the engine's answer must not wait for the last rejection."""
    junk = Frame(Opcode.TEXT, b"{").serialize(mask=True)
    first = Frame(Opcode.TEXT, json.dumps(cancel("first")).encode()).serialize(mask=True)
    with sandbox.socket("GARNET") as socket:
        socket.connection.socket.sendall(first + junk * 8_000)
        names = [event["id"] for event in socket.take(8_001)]
    assert names.count(None) == 8_000
    assert names.index("first") < 8_000
