"""What the web servers and a market's engine say to each other through Redis."""

from typing import Any

import msgspec
from msgspec import Struct, field

from apps.core import bus
from apps.trading.engine.inputs import Message

# A command that has waited longer than this was priced on a book that is gone.
STALE_SECONDS = 3
# Bounds Redis's memory while an engine is down. What falls off the end was stale anyway.
QUEUE_LENGTH = 10_000
# A connection that its web server has not vouched for in this long is taken to be lost.
SESSION_SECONDS = 5


def queue(market: str) -> str:
    return bus.key("commands", market)


def channel(market: str) -> str:
    return bus.key("market", market)


class Submit(Struct, array_like=True, tag=1):
    message: Message
    # A socket hears its firm's numbered events anyway. A POST waits on a list for its whole answer.
    socket: str = ""
    reply_list: str = ""
    # In seconds since 1970, by the web server's clock. With none, Redis's own stamp gives its age.
    sent_at: float = 0
    # The firm's last event that the socket knew of. It will pass on every later one unasked.
    known_seq: int | None = None


class Look(Struct, array_like=True, tag=2):
    """Asks for the books, with this firm's own quotes."""

    firm: str
    isin: str
    reply_list: str


class Refresh(Struct, array_like=True, tag=3):
    """Asks for every picture to be broadcast, for a web server that has just subscribed."""


class Wake(Struct, array_like=True, tag=4):
    """Staff have left a change for the writer."""


class Alive(Struct, array_like=True, tag=5):
    """These connections, whose quotes go when they do, are still open."""

    sessions: list[str]


class Gone(Struct, array_like=True, tag=6):
    session: str


Request = Submit | Look | Refresh | Wake | Alive | Gone


class Feed(Struct, array_like=True):
    first: int
    last: int
    events: bytes


class Picture(Struct, array_like=True):
    """JSON, encoded once in the engine for every reader."""

    public: bytes
    own: dict[str, bytes]

    def for_firm(self, firm: str) -> bytes:
        return b'%s,"own":%s}' % (self.public[:-1], self.own.get(firm, b'{"bid":null,"ask":null}'))


class Heartbeat(Struct, array_like=True):
    status: bytes
    # Lets a socket notice that it has missed a firm's latest events.
    last_seq: dict[str, int]


class Broadcast(Struct, array_like=True):
    """Goes to web servers only. Each socket is given just its own firm's part."""

    feeds: dict[str, Feed] = field(default_factory=dict)
    # For one socket each, in the form that `feed.expand` reads.
    direct: dict[str, bytes] = field(default_factory=dict)
    # How many of each socket's commands were dealt with.
    handled: dict[str, int] = field(default_factory=dict)
    pictures: dict[str, Picture] = field(default_factory=dict)
    heartbeat: Heartbeat | None = None
    # Of the writer that drew the pictures.
    epoch: int = 0


encode = msgspec.msgpack.encode
read_requests = msgspec.msgpack.Decoder(list[Request]).decode
read_broadcast = msgspec.msgpack.Decoder(Broadcast).decode


def entry(market: str, *requests: Request) -> dict[str, Any]:
    """The arguments of XADD, for the blocking client and the asynchronous one."""
    return {"name": queue(market), "fields": {"requests": encode(requests)}, "maxlen": QUEUE_LENGTH}
