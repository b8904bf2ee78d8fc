"""Currency codes: ISO 4217, and GBX for pence."""

from typing import Annotated

import iso4217
from pydantic import AfterValidator, StringConstraints, WithJsonSchema

PENCE = "GBX"
POUNDS = "GBP"

# Withdrawn codes are missing from the library's list, but books and back-fills that name them must still open.
_WITHDRAWN = {"BEF": 0, "BGN": 2, "DEM": 2, "FRF": 2, "HRK": 2, "NLG": 2, "PTE": 0}
MINOR_UNITS: dict[str, int] = _WITHDRAWN | {
    currency.code: currency.exponent for currency in iso4217.Currency if currency.exponent is not None
}


def _known(code: str) -> str:
    if code not in MINOR_UNITS and code != PENCE:
        raise ValueError("must be an ISO 4217 code in capitals such as EUR, or GBX for pence")
    return code


Currency = Annotated[
    str,
    StringConstraints(strict=True, max_length=16),
    AfterValidator(_known),
    WithJsonSchema({"type": "string", "pattern": "^[A-Z]{3}$"}),
]
