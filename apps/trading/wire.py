"""What the web servers and a market's engine say to each other through Redis."""

import msgspec
from msgspec import Struct, field

from apps.core import bus
from apps.trading.engine.inputs import Message

# A command that has waited longer than this was priced on a book that is gone.
STALE_SECONDS = 3
# Bounds Redis's memory while an engine is down. What falls off the end was stale anyway.
QUEUE_LENGTH = 100_000


def queue(market: str) -> str:
    return bus.key("commands", market)


def channel(market: str) -> str:
    return bus.key("market", market)


class Submit(Struct, array_like=True, tag=1):
    message: Message
    # A socket hears its firm's numbered events anyway. A POST waits on a list for its whole answer.
    socket: str = ""
    reply_list: str = ""


class Look(Struct, array_like=True, tag=2):
    """Asks for the books, with this firm's own quotes."""

    firm: str
    isin: str
    reply_list: str


class Refresh(Struct, array_like=True, tag=3):
    """Asks for every picture to be broadcast, for a web server that has just subscribed."""


Request = Submit | Look | Refresh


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
    direct: list[tuple[str, bytes]] = field(default_factory=list)
    pictures: dict[str, Picture] = field(default_factory=dict)
    heartbeat: Heartbeat | None = None


encode = msgspec.msgpack.encode
read_request = msgspec.msgpack.Decoder(Request).decode
read_broadcast = msgspec.msgpack.Decoder(Broadcast).decode
