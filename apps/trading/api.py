from typing import Any

import msgspec
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from apps.core.actors import actor_of
from apps.core.api import idempotency
from apps.core.api.collections import responses, whole_list
from apps.core.api.parsing import ExactJSONParser
from apps.core.api.serializers import WorkflowSerializer
from apps.core.errors import Invalid
from apps.instruments.api import FiguresSerializer
from apps.participants.models import active_in
from apps.trading import feed, gateway
from apps.trading.engine import parsing
from apps.trading.models import Side, Trade


class TradeSerializer(FiguresSerializer, WorkflowSerializer):
    currency = serializers.CharField(source="instrument.bond.currency")
    isin = serializers.CharField(source="instrument.bond.isin")
    name = serializers.CharField(source="instrument.bond.name")
    price = serializers.CharField(source="shown_price", help_text="A yield, where `quoted_in` is `yield`.")
    quoted_in = serializers.ChoiceField(["price", "yield"], source="instrument.quoted_in")
    side = serializers.SerializerMethodField(help_text="The caller's own side, for a firm.")
    buyer = serializers.SerializerMethodField(help_text="A firm sees only its own code.")
    seller = serializers.SerializerMethodField(help_text="A firm sees only its own code.")

    class Meta:
        model = Trade
        fields = [
            *WorkflowSerializer.FIELDS,
            *("isin", "name", "price", "quoted_in", "size", "executed_at", "side", "buyer", "seller"),
            *(
                "aggressor",
                "cancelled_at",
                "grey_market",
                "currency",
                "settlement_date",
                "clean_price",
                "yield",
            ),
            *("accrued", "basis_point_value", "index_ratio", "cash_amount", "missing"),
        ]

    def get_side(self, trade: Trade) -> str | None:
        return trade.side_of(self.actor.organisation_id)

    def get_buyer(self, trade: Trade) -> str | None:
        return getattr(trade.party(Side.BUY, self.actor), "code", None)

    def get_seller(self, trade: Trade) -> str | None:
        return getattr(trade.party(Side.SELL, self.actor), "code", None)


def _object(*required: str, **properties: Any) -> dict[str, Any]:
    return {"type": "object", "required": list(required), "properties": properties}


def _array(items: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": items}


def _one_of(*values: str) -> dict[str, Any]:
    return {"type": "string", "enum": list(values)}


_TEXT, _WHOLE = {"type": "string"}, {"type": "integer"}
_OPTIONAL_TEXT = {**_TEXT, "nullable": True}
_LEVEL = _object("price", "size", price=_TEXT, size=_WHOLE)
_OPTIONAL_LEVEL = {**_LEVEL, "nullable": True}
_TERMS = {"isin": _TEXT, "side": _one_of("buy", "sell"), "price": _TEXT, "size": _WHOLE}
_COMMAND = _object(
    *("type", "id", "isin"),
    **_TERMS,
    type=_one_of("quote", "order", "cancel"),
    id=_TEXT,
    bid=_LEVEL,
    ask=_LEVEL,
    tif=_one_of("fak", "fok"),
)
_EVENT = _object(
    "type",
    **_TERMS,
    **dict.fromkeys(("reason", "article", "command"), _TEXT),
    type=_one_of("accepted", "rejected", "trade", "expired", "withdrawn", "trade_cancelled"),
    id=_OPTIONAL_TEXT,
    seq=_WHOLE,
    trade=_WHOLE,
)
_BOOK = _object(
    *("isin", "bids", "asks"),
    **dict.fromkeys(("isin", "name", "maturity", "quoted_in", "tick"), _TEXT),
    **dict.fromkeys(("reference_price", "high", "low", "average"), _OPTIONAL_TEXT),
    **dict.fromkeys(("bids", "asks", "trades"), _array(_LEVEL)),
    last=_OPTIONAL_LEVEL,
    suspended={"type": "boolean"},
    grey_market={"type": "boolean"},
    min_size=_WHOLE,
    min_order_size=_WHOLE,
    volume=_WHOLE,
    own=_object("bid", "ask", bid=_OPTIONAL_LEVEL, ask=_OPTIONAL_LEVEL),
)
_ORDER = {
    "type": "order",
    "id": "o1",
    "isin": "FR00DEMO0016",
    "side": "buy",
    "price": "99.54",
    "size": 5000000,
}


def _page(items: dict[str, Any]) -> dict[str, Any]:
    return _object("results", "next", results=_array(items), next=_OPTIONAL_TEXT)


class Commands(APIView):
    """Sends one command or an array of up to 1,000, and answers with their events once they are committed."""

    parser_classes = [ExactJSONParser]

    @extend_schema(
        "markets-commands",
        parameters=[idempotency.HEADER],
        request={"application/json": {"oneOf": [_COMMAND, _array(_COMMAND)]}},
        responses=responses(_array(_EVENT), 400, 404, 409, 503),
        examples=[OpenApiExample("An order", {**_ORDER, "tif": "fak"}, request_only=True)],
    )
    def post(self, request: Request, code: str) -> Response:
        seat = gateway.seat(actor_of(request), code, to_trade=True)
        return idempotency.once(
            request, lambda: Response(gateway.submit(seat, parsing.commands(request.data)))
        )


class Books(APIView):
    """Depth and the day's figures for each bond, with the caller's own quote (FR 5.11)."""

    @extend_schema(
        "markets-books", parameters=[OpenApiParameter("isin")], responses=responses(_page(_BOOK), 404, 503)
    )
    def get(self, request: Request, code: str) -> Response:
        seat = gateway.seat(actor_of(request), code)
        return Response(
            {"results": gateway.look(seat, request.query_params.get("isin", "").upper()), "next": None}
        )


class Events(APIView):
    """The firm's numbered events, oldest first, for a program that has no socket."""

    @extend_schema(
        "markets-events",
        parameters=[OpenApiParameter("after", int, description="The last `seq` that the caller has.")],
        responses=responses(_page(_EVENT), 400, 404),
    )
    def get(self, request: Request, code: str) -> Response:
        seat = gateway.seat(actor_of(request), code, to_trade=True)
        after = request.query_params.get("after", "0")
        if not after.isdecimal() or len(after) > 18:
            raise Invalid("`after` must be a whole number.", field="after")
        found = feed.after(code, seat.firm, int(after))
        reached = int(after) + len(found)
        more = found and reached < feed.last_seq(code, seat.firm)
        link = request.build_absolute_uri(f"?after={reached}") if more else None
        return Response({"results": [msgspec.json.decode(event) for event in found], "next": link})


_PARTICIPANT = inline_serializer(
    "Participant", {"firm": serializers.CharField(), "name": serializers.CharField()}
)


class Participants(APIView):
    """The market's active participants (FR 5.11)."""

    @extend_schema(
        "markets-participants", responses=responses(whole_list("Participants", type(_PARTICIPANT)), 404)
    )
    def get(self, request: Request, code: str) -> Response:
        gateway.seat(actor_of(request), code)
        members = [{"firm": member.firm.code, "name": member.firm.name} for member in active_in(code)]
        return Response({"results": members, "next": None})
