"""The API routes that are not a collection's."""

from typing import Any

from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from apps.core.actors import Actor, actor_of
from apps.core.api import idempotency
from apps.core.api.collections import responses, whole_list
from apps.core.errors import NotFound
from apps.markets.models import Market
from apps.rfq import api, commands
from apps.rfq.board import Board
from apps.trading import api as trading
from apps.trading import gateway, shapes

_TEXT = {"type": "string"}
_COMMAND = {
    "type": "object",
    "description": "On a dealer-to-client market. Its other fields are those of the action of the same name.",
    "required": ["type", "id"],
    "properties": {"type": {**_TEXT, "enum": [*commands.STREAMING, *commands.DECLARED]}, "id": _TEXT},
}
_ANY_COMMAND = {"anyOf": [shapes.COMMAND, _COMMAND]}


def seat_at(actor: Actor, code: str) -> gateway.Seat:
    seat = gateway.seat(actor, code, needs_a_book=False)
    if not (market := Market.objects.get(pk=code)).rules.requests:
        raise NotFound(f"{market} takes no requests for quote.")
    return seat


class Commands(trading.Commands):
    """Sends one command or an array of up to 1,000, and answers with their events once they are committed."""

    @extend_schema(
        "markets-commands",
        parameters=[idempotency.HEADER],
        request={"application/json": {"anyOf": [_ANY_COMMAND, shapes.array(_ANY_COMMAND)]}},
        responses=responses(shapes.array(shapes.EVENT), 400, 404, 409, 503),
        examples=[OpenApiExample("An order", shapes.ORDER, request_only=True)],
    )
    def post(self, request: Request, code: str) -> Response:
        return super().post(request, code)

    def submit(self, seat: gateway.Seat, sent: object) -> list[Any]:
        if seat.has_a_book:
            return super().submit(seat, sent)
        sender = commands.Sender(actor_of(self.request), seat.market)
        return [event for answers in commands.carry_out(sender, commands.read(sent)) for event in answers]


class Prices(APIView):
    """Each bond with its streamed prices. A dealer sees its own, and a client those of its dealers."""

    @extend_schema(
        "markets-prices",
        parameters=[OpenApiParameter("isin", description="An ISIN or a CUSIP.")],
        responses=responses(whole_list("BondsWithPrices", api.BondPricesSerializer), 404),
    )
    def get(self, request: Request, code: str) -> Response:
        seat, wanted = seat_at(actor_of(request), code), request.query_params.get("isin", "").upper()
        bonds = [
            one
            for one in Board(code).for_firm(seat.firm).values()
            if wanted in ("", one["isin"], one["cusip"])
        ]
        if wanted and not bonds:
            raise NotFound(f"No bond {wanted[:20]} is open to trading on {code}.")
        return Response({"results": api.BondPricesSerializer(bonds, many=True).data, "next": None})
