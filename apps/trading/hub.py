"""One Redis subscription per market and web process, shared by all of its sockets."""

import asyncio
import logging
from collections.abc import Iterable
from typing import Protocol

from django.conf import settings
from redis import RedisError
from redis.asyncio import BlockingConnectionPool, Redis

from apps.trading import gateway, wire

log = logging.getLogger(__name__)
# The engine speaks every second, so this much silence may be a dead connection.
_SILENCE_SECONDS = 5


class Listener(Protocol):
    """None of these waits, so a slow reader slows nobody else."""

    def hear(self, broadcast: wire.Broadcast) -> None: ...

    def hear_direct(self, events: bytes) -> None: ...

    def hear_of_outage(self) -> None: ...


class Hub:
    def __init__(self, market: str) -> None:
        self.market = market
        self.listeners: dict[str, Listener] = {}
        self.pictures: dict[str, wire.Picture] = {}
        self.subscribed = asyncio.Event()
        pool = BlockingConnectionPool.from_url(
            settings.REDIS_URL, max_connections=20, socket_timeout=15, socket_connect_timeout=2
        )
        self._redis = Redis.from_pool(pool)
        self._task = asyncio.create_task(self._listen())

    async def send(self, request: wire.Request) -> None:
        await self._redis.xadd(**gateway.entry(self.market, request))

    def render(self, isins: Iterable[str], firm: str) -> bytes:
        return b"[%s]" % b",".join(self.pictures[isin].for_firm(firm) for isin in isins)

    async def _listen(self) -> None:
        while True:
            try:
                async with self._redis.pubsub() as subscription:
                    await subscription.subscribe(wire.channel(self.market))
                    while message := await subscription.get_message(timeout=_SILENCE_SECONDS):
                        if message["type"] == "subscribe":
                            self.subscribed.set()
                            await self.send(wire.Refresh())
                        elif message["type"] == "message":
                            self._pass_on(wire.read_broadcast(message["data"]))
            except (RedisError, OSError) as error:
                log.warning("Lost the %s subscription: %s", self.market, error)
                for listener in self.listeners.values():
                    listener.hear_of_outage()
                await asyncio.sleep(0.5)
            except Exception:
                log.exception("The %s subscription failed, and starts again.", self.market)
                await asyncio.sleep(0.5)

    def _pass_on(self, broadcast: wire.Broadcast) -> None:
        self.pictures.update(broadcast.pictures)
        for listener in self.listeners.values():
            listener.hear(broadcast)
        for socket, events in broadcast.direct:
            if socket in self.listeners:
                self.listeners[socket].hear_direct(events)


_hubs: dict[str, Hub] = {}


def of(market: str) -> Hub:
    if market not in _hubs:
        _hubs[market] = Hub(market)
    return _hubs[market]
