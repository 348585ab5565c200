from collections.abc import Mapping
from decimal import Decimal
from typing import IO, Any

import msgspec
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import BaseParser

from apps.core.errors import Invalid

MAX_JSON_BYTES = 2**20
# Numbers with a fraction are read as decimals, so a price sent as a number keeps its digits.
_decoder = msgspec.json.Decoder(float_hook=Decimal)


def read_json(data: bytes) -> Any:
    if len(data) > MAX_JSON_BYTES:
        raise Invalid("The message is larger than the limit of 1 MB.")
    try:
        return _decoder.decode(data.removeprefix(b"\xef\xbb\xbf"))
    except RecursionError:
        raise Invalid("The JSON is nested too deeply.") from None
    except (ValueError, ArithmeticError) as error:
        raise Invalid(f"The message is not valid JSON: {error}") from None


class ExactJSONParser(BaseParser):
    media_type = "application/json"

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        return read_json(stream.read(MAX_JSON_BYTES + 1))


class AlwaysJSON(DefaultContentNegotiation):
    """A client that asks for a file by its type gets the file, and any refusal as JSON."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type
