"""Which cancel-on-disconnect connections are still there, by what their web servers say."""

import time
from collections.abc import Iterable

from apps.trading import wire
from apps.trading.engine.inputs import Disconnected

# A slow turn counts for no more than this, since word of a connection may be waiting in the queue.
_LONGEST_TURN_SECONDS = 0.5


class Presence:
    def __init__(self, sessions: Iterable[str]) -> None:
        """Each gets a fresh chance to show that it is there."""
        self._looked_at, self._listened = time.monotonic(), 0.0
        self._heard_at = dict.fromkeys(sessions, 0.0)

    def lost(self, requests: Iterable[wire.Request]) -> list[Disconnected]:
        before, self._looked_at = self._looked_at, time.monotonic()
        self._listened += min(self._looked_at - before, _LONGEST_TURN_SECONDS)
        now, heard_at, gone = self._listened, self._heard_at, set()
        for one in requests:
            if isinstance(one, wire.Submit):
                if one.message.session:
                    heard_at[one.message.session] = now
            elif isinstance(one, wire.Alive):
                heard_at.update((session, now) for session in one.sessions if session in heard_at)
            elif isinstance(one, wire.Gone):
                gone.add(one.session)
        lost = sorted(
            session for session, at in heard_at.items() if session in gone or now - at > wire.SESSION_SECONDS
        )
        for session in lost:
            del heard_at[session]
        return [Disconnected(session) for session in lost]
