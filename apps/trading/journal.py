"""The journal's stored form, and recovery from it."""

import hashlib
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import msgspec

from apps.core.errors import Invalid
from apps.trading.engine.inputs import Input
from apps.trading.engine.market import Engine, Output, State
from apps.trading.engine.pictures import EPOCH, MICROSECOND
from apps.trading.models import JournalBatch, JournalHead

# 1: a MessagePack array of inputs, deflated.
FORMAT = 1
# A snapshot only saves time. Raise this when State changes, and older ones are ignored.
SNAPSHOT_FORMAT = 1
_inputs = msgspec.msgpack.Decoder(list[Input])


def stamp(moment: datetime) -> int:
    return (moment - EPOCH) // MICROSECOND


def pack(value: object) -> bytes:
    return zlib.compress(msgspec.msgpack.encode(value), 1)


def seal(previous: bytes, batch: JournalBatch) -> bytes:
    header = f"{batch.market_id} {batch.number} {batch.day} {stamp(batch.at)} {batch.format} ".encode()
    return hashlib.sha256(previous + header + bytes(batch.inputs)).digest()


@dataclass
class Position:
    """An engine, and the last batch that it has applied."""

    engine: Engine
    batch: int = 0
    digest: bytes = b""
    at: datetime = EPOCH

    def advance(self, batch: JournalBatch) -> None:
        self.batch, self.digest, self.at = batch.number, bytes(batch.digest), batch.at


def replay(market: str, position: Position, until: int) -> Iterator[Output]:
    """Applies each later batch, and refuses at the first that is missing or altered."""
    batches = JournalBatch.objects.filter(market_id=market, number__gt=position.batch, number__lte=until)
    for batch in batches.order_by("number").iterator():
        if batch.number != position.batch + 1:
            break
        if bytes(batch.digest) != seal(position.digest, batch):
            raise Invalid(f"{market} journal batch {batch.number} has been altered.")
        if batch.format != FORMAT:
            raise Invalid(f"{market} journal batch {batch.number} was written by a later version.")
        for item in _inputs.decode(zlib.decompress(batch.inputs)):
            position.engine.apply(item, stamp(batch.at))
        position.advance(batch)
        yield position.engine.take_output()
    if position.batch != until:
        raise Invalid(f"{market} journal batch {position.batch + 1} is missing.")


def recover(head: JournalHead) -> Position:
    position = Position(Engine())
    if head.snapshot is not None and head.snapshot_format == SNAPSHOT_FORMAT:
        position = Position(Engine(msgspec.msgpack.decode(zlib.decompress(head.snapshot), type=State)))
        position.advance(JournalBatch.objects.get(market_id=head.market_id, number=head.snapshot_batch))
    for _ in replay(head.market_id, position, head.batch):
        pass
    return position
