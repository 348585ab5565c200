"""One Redis subscription per market and web process, shared by all of its sockets."""

import asyncio
import logging
from collections.abc import Iterable
from typing import Any, Protocol

from django.conf import settings
from redis import RedisError
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.client import PubSub

from apps.trading import wire

log = logging.getLogger(__name__)
# The engine speaks every second, so this much silence is a dead engine or a dead connection.
_SILENCE_SECONDS = 5


class Listener(Protocol):
    """None of these waits, so a slow reader slows nobody else."""

    def hear(self, broadcast: wire.Broadcast) -> None: ...

    def hear_direct(self, reply: bytes) -> None: ...

    def hear_handled(self, commands: int) -> None: ...

    def hear_of_outage(self) -> None: ...


async def _next_message(subscription: PubSub) -> dict[str, Any]:
    """It asks before it gives up, since a reply sent during a new subscription would be lost."""
    if message := await subscription.get_message(timeout=_SILENCE_SECONDS):
        return message
    await subscription.ping()
    if message := await subscription.get_message(timeout=_SILENCE_SECONDS):
        return message
    raise TimeoutError("Redis does not answer.")


class Hub:
    def __init__(self, market: str) -> None:
        self.market = market
        self.listeners: dict[str, Listener] = {}
        self.pictures: dict[str, wire.Picture] = {}
        self.epoch = 0
        self.subscribed = asyncio.Event()
        pool = BlockingConnectionPool.from_url(
            settings.REDIS_URL, max_connections=20, socket_timeout=15, socket_connect_timeout=2
        )
        self._redis = Redis.from_pool(pool)
        # Connections whose quotes go when they do.
        self.sessions: set[str] = set()
        self._unsent: list[wire.Request] = []
        self._has_unsent = asyncio.Event()
        self._tasks = [asyncio.create_task(job()) for job in (self._listen, self._forward, self._vouch)]

    def send(self, request: wire.Request) -> None:
        self._unsent.append(request)
        self._has_unsent.set()

    async def _forward(self) -> None:
        """What gathers while Redis answers goes as one entry, so many sockets cost few round trips."""
        while True:
            await self._has_unsent.wait()
            self._has_unsent.clear()
            requests, self._unsent = self._unsent, []
            try:
                await self._redis.xadd(**wire.entry(self.market, *requests))
            except Exception as error:
                log.warning("Could not queue commands for %s: %s", self.market, error)
                self._tell_of_outage()

    async def _vouch(self) -> None:
        while True:
            await asyncio.sleep(1)
            if self.sessions:
                self.send(wire.Alive(list(self.sessions)))

    def _tell_of_outage(self) -> None:
        for listener in self.listeners.values():
            listener.hear_of_outage()

    def render(self, isins: Iterable[str], firm: str) -> bytes:
        return b"[%s]" % b",".join(self.pictures[isin].for_firm(firm) for isin in isins)

    async def _listen(self) -> None:
        while True:
            try:
                async with self._redis.pubsub() as subscription:
                    await subscription.subscribe(wire.channel(self.market))
                    while True:
                        message = await _next_message(subscription)
                        if message["type"] == "subscribe":
                            self.subscribed.set()
                            self.send(wire.Refresh())
                        elif message["type"] == "message":
                            self._pass_on(wire.read_broadcast(message["data"]))
            except (RedisError, OSError) as error:
                log.warning("Lost the %s subscription: %s", self.market, error)
                self._tell_of_outage()
                await asyncio.sleep(0.5)
            except Exception:
                log.exception("The %s subscription failed, and starts again.", self.market)
                self._tell_of_outage()
                await asyncio.sleep(0.5)

    def _pass_on(self, broadcast: wire.Broadcast) -> None:
        if broadcast.epoch:
            if broadcast.epoch < self.epoch:
                # A former writer's last words. The refresh serves if the epochs have truly gone back.
                broadcast.pictures, broadcast.heartbeat = {}, None
                self.send(wire.Refresh())
            self.epoch = broadcast.epoch
        self.pictures.update(broadcast.pictures)
        for listener in self.listeners.values():
            listener.hear(broadcast)
        for socket, reply in broadcast.direct.items():
            if socket in self.listeners:
                self.listeners[socket].hear_direct(reply)
        for socket, commands in broadcast.handled.items():
            if socket in self.listeners:
                self.listeners[socket].hear_handled(commands)


_hubs: dict[str, Hub] = {}


def of(market: str) -> Hub:
    if market not in _hubs:
        _hubs[market] = Hub(market)
    return _hubs[market]
