"""The request model of a drop that the caller supplies. It has the same fields as the core's `Drop`."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, create_model

from scm_core.drop import FIELDS
from scm_core.dtypes import Floats
from service.schemas.array_fields import Numbers
from service.schemas.base import Schema


def describe_field(name: str) -> str:
    """Return the description of a drop field, with its meaning and axes."""
    return f"{FIELDS[name].description} Axes: {', '.join(['link', *FIELDS[name].axes])}."


class _DropFields(Schema):
    def arrays(self) -> dict[str, Floats]:
        return {name: values for name, values in vars(self).items() if values is not None}


def _field(name: str) -> Any:
    numbers = Annotated[Floats, Numbers(-math.inf, math.inf, 1 + len(FIELDS[name].axes))]
    return numbers | None, Field(None, description=describe_field(name))


if TYPE_CHECKING:
    SuppliedDrop = _DropFields
else:
    SuppliedDrop = create_model(
        "SuppliedDrop",
        __base__=_DropFields,
        __module__=__name__,
        __doc__="Rays, as `/v1/drops` gives them. Coefficients need `delays_s`, `path_powers`, `aod_deg`, "
        "`aoa_deg`, `phases_deg`, `speed_kmh`, `travel_direction_deg`, and whatever else the request uses.",
        **{name: _field(name) for name in FIELDS},
    )
