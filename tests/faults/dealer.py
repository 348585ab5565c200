"""A dealer's program that does what docs/api.md asks of it, and remembers all that it was told."""

import itertools
import json
import random
import threading
import time
from collections import Counter
from decimal import Decimal

from websockets.exceptions import ConnectionClosed, InvalidHandshake

from apps.sandbox.demo import cast
from tests.world import M, order, quote

BONDS = {
    bond.isin: Decimal(price) for bond, price in zip(cast.BONDS, ("99.52", "99.18", "99.74"), strict=False)
}
CENT = Decimal("0.01")
RESEND_SECONDS = 6
# With these, six dealers keep the engine busy and each stays well under its throttle.
MOST_UNANSWERED, PAUSE_SECONDS = 100, 0.02


class Dealer(threading.Thread):
    def __init__(self, sandbox, firm, seed, *, market_data=False):
        super().__init__(name=firm, daemon=True)
        self.sandbox, self.firm, self.market_data = sandbox, firm, market_data
        self.random, self.numbers = random.Random(f"{seed} {firm}"), itertools.count(1)
        self.is_sending, self.is_reading, self.is_over = True, True, False
        self.commands, self.unanswered, self.resent = {}, {}, set()
        # The event numbered n is at n - 1.
        self.events, self.complaints, self.counts = [], [], Counter()
        self.is_idle, self.last_filled = False, 0
        self._repeating = None

    def run(self):
        while not self.is_over:
            query = f"?after={len(self.events)}&market_data={int(self.market_data)}"
            try:
                with self.sandbox.socket(self.firm, query, narrow=True) as socket:
                    self.counts["connections"] += 1
                    self._deal(socket.connection)
            except (OSError, ConnectionClosed, InvalidHandshake):
                time.sleep(0.2)
            except Exception as error:
                self.complaints.append(repr(error))
                return

    def _deal(self, connection):
        self._resend(connection, list(self.unanswered))
        while not self.is_over:
            if not self.is_reading:
                time.sleep(PAUSE_SECONDS)
                continue
            self.is_idle = not (self.is_sending or self.unanswered)
            overdue = time.monotonic() - RESEND_SECONDS
            self._resend(connection, [name for name, sent in self.unanswered.items() if sent < overdue])
            if self.is_sending and len(self.unanswered) < MOST_UNANSWERED:
                self._send(connection, [self._invent() for _ in range(self.random.choice((1, 1, 1, 10)))])
            self._read(connection, time.monotonic() + self.random.uniform(0, 2 * PAUSE_SECONDS))

    def _invent(self):
        isin, name = self.random.choice(list(BONDS)), str(next(self.numbers))
        near, far = self.random.randint(1, 3) * CENT, 3 * CENT
        if self.random.random() < 0.8:
            # Far larger than an order, so that one carried out twice would trade twice.
            command = quote(isin, str(BONDS[isin] - near), str(BONDS[isin] + near), 200 * M, id=name)
        else:
            side, reach = self.random.choice((("buy", far), ("sell", -far)))
            command = order(side, str(BONDS[isin] + reach), isin, self.random.choice((5, 10)) * M, id=name)
        self.commands[name] = command
        return name

    def _send(self, connection, names):
        self.unanswered.update(dict.fromkeys(names, time.monotonic()))
        commands = [self.commands[name] for name in names]
        connection.send(json.dumps(commands if len(commands) > 1 else commands[0]))

    def _resend(self, connection, names):
        if names:
            self.resent.update(names)
            self._send(connection, names)

    def _read(self, connection, stop):
        while (left := stop - time.monotonic()) > 0:
            try:
                message = connection.recv(left)
            except TimeoutError:
                return
            for event in json.loads(message):
                self._take(event)

    def _take(self, event):
        seq, expected = event.get("seq"), len(self.events) + 1
        if seq is None:
            if event["type"] == "rejected" and event["id"] in self.unanswered:
                # It waited too long, and its id is unused. A real dealer might think again first.
                self.unanswered[event["id"]] = float("-inf")
                self.counts["stale"] += 1
        elif seq > expected:
            self.complaints.append(f"a gap: {event} came in place of number {expected}")
        elif seq < expected:
            self._take_repeat(event)
        else:
            self.events.append(event)
            self._repeating = None
            if event["type"] in ("accepted", "rejected"):
                self.unanswered.pop(event["id"], None)
            elif event["type"] == "trade" and self.commands.get(event["command"], {}).get("type") == "order":
                self.last_filled = max(self.last_filled, int(event["command"]))

    def _take_repeat(self, event):
        """The only number that may come twice is in the first answer to a command that was sent again."""
        starts = event["type"] in ("accepted", "rejected")
        if not (event["id"] in self.resent if starts else event["seq"] == self._repeating):
            self.complaints.append(f"a duplicate that nothing asked for: {event}")
        if event != self.events[event["seq"] - 1]:
            self.complaints.append(f"a number with two meanings: {event}, {self.events[event['seq'] - 1]}")
        self._repeating = event["seq"] + 1
        self.counts["repeats"] += starts
