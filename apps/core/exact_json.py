from decimal import Decimal
from typing import Any

import msgspec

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
