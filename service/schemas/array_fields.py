"""Annotations for the fields of a request that hold arrays. Each checks a shape and a range, and gives a schema."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from scm_core.dtypes import surely_below
from service.schemas.values import as_array, as_complex, as_flag


def nested_schema(axes: int, item: dict[str, Any]) -> dict[str, Any]:
    """Return the JSON schema of lists nested `axes` deep."""
    return {"type": "array", "items": nested_schema(axes - 1, item)} if axes else item


def _as_lists(value: Any) -> Any:
    if isinstance(value, list):
        return [_as_lists(each) for each in value]
    array = np.asarray(value)
    return {"real": array.real.tolist(), "imag": array.imag.tolist()} if np.iscomplexobj(array) else array.tolist()


@dataclass(frozen=True)
class Numbers:
    """An annotation that marks a field as an array of numbers in a range. This base class takes any shape."""

    low: float = -1e12
    high: float = 1e12
    axes: int = 1

    def shaped(self, value: object) -> Any:
        return as_array(value)

    def schema(self, number: dict[str, Any]) -> dict[str, Any]:
        return nested_schema(self.axes, number) | {"minItems": 1}

    def _validate(self, value: object) -> Any:
        shaped = self.shaped(value)
        for extreme in (np.min(shaped), np.max(shaped)):
            if not self.low <= extreme <= self.high:
                raise ValueError(f"holds {extreme:g}; it must be from {self.low:g} to {self.high:g}")
        return shaped

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        as_lists = core_schema.plain_serializer_function_ser_schema(_as_lists)
        return core_schema.no_info_plain_validator_function(self._validate, serialization=as_lists)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        bounds = {"minimum": self.low, "maximum": self.high}
        return self.schema(
            {"type": "number", "format": "double"} | {key: x for key, x in bounds.items() if math.isfinite(x)}
        )


class Vector(Numbers):
    """A list of numbers; a row, a column or a lone number will do."""

    def shaped(self, value: object) -> Any:
        array = as_array(value)
        if max(array.shape, default=1) != array.size:
            raise ValueError(f"must be a flat list, not of shape {list(array.shape)}")
        return array.ravel()


class OneOrEach(Vector):
    """One number for all links or users, or a list with one for each."""

    def shaped(self, value: object) -> Any:
        array = super().shaped(value)
        return float(array[0]) if len(array) == 1 else array


class Points(Numbers):
    """A list of positions, which are all [east, north] or all [east, north, up]. A lone position is taken too."""

    def shaped(self, value: object) -> Any:
        array = as_array(value)
        if array.size in (2, 3):
            return array.reshape(1, -1)
        if array.squeeze().shape[1:] not in ((2,), (3,)):
            raise ValueError(f"must be a list of [x, y] pairs or [x, y, z] triples, not of shape {list(array.shape)}")
        return array.squeeze()

    def schema(self, number: dict[str, Any]) -> dict[str, Any]:
        return super().schema({"type": "array", "items": number, "minItems": 2, "maxItems": 3})


class Waypoints(Points):
    """A list of positions for each user, or one such list for a single user. The lists may differ in length."""

    def _validate(self, value: object) -> Any:
        lists: Any = as_array(value) if isinstance(value, Mapping | np.ndarray) else value
        # MATLAB writes a route of one point as a bare position, so any entry may show that there are several routes.
        has_several = isinstance(lists, list | tuple | np.ndarray) and any(map(_is_nested, lists))
        routes = [Points._validate(self, each) for each in (lists if has_several else [lists])]
        if len({route.shape[1] for route in routes}) > 1:
            raise ValueError("gives heights for some users and not for others")
        for user, route in enumerate(routes):
            if route.shape[1] == 3 and np.ptp(route[:, 2]):
                raise ValueError(f"changes the height of user {user}; a route must stay at one height")
        return routes

    def schema(self, number: dict[str, Any]) -> dict[str, Any]:
        return {"type": "array", "items": super().schema(number), "minItems": 1}


def _is_nested(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], list | tuple | np.ndarray | Mapping)
    return np.size(value.get("shape", ())) > 1 if isinstance(value, Mapping) else np.ndim(value) > 1


class Indices(Vector):
    """A list of whole numbers."""

    def shaped(self, value: object) -> Any:
        array = super().shaped(value)
        if (array % 1).any():
            raise ValueError("must hold whole numbers")
        return np.clip(array, -(2**62), 2**62).astype(np.int64)

    def schema(self, number: dict[str, Any]) -> dict[str, Any]:
        return super().schema({"type": "integer", "minimum": int(self.low)})


class Switches(Numbers):
    """True or false for all, or a list with one for each. 1 and 0 mean the same."""

    def shaped(self, value: object) -> Any:
        flags = (
            [as_flag(each) for each in np.ravel(np.array(value, object))]
            if not isinstance(value, Mapping)
            else as_array(value).ravel()
        )
        if not len(flags) or not np.isin(flags, (0, 1)).all():
            raise ValueError("must be true or false, or a list of those")
        return bool(flags[0]) if len(flags) == 1 else np.array(flags, bool)

    def schema(self, number: dict[str, Any]) -> dict[str, Any]:
        return super().schema({"type": "boolean"})


class Positions(Numbers):
    """A list of positions, each a number, a pair or a triple. A flat list always means positions along a line."""

    def shaped(self, value: object) -> Any:
        if isinstance(value, list | tuple):
            width = max((len(x) for x in value if isinstance(x, list | tuple)), default=0)
            if width in (2, 3):
                rows = [list(x) if isinstance(x, list | tuple | np.ndarray) else [x] for x in value]
                value = [[*row, *[0] * (width - len(row))] if row else row for row in rows]
        array = as_array(value)
        if array.ndim > 1 and array.shape[-1] in (2, 3) and array.squeeze().ndim <= 2:
            return array.reshape(-1, array.shape[-1])
        if max(array.shape, default=1) != array.size:
            raise ValueError(f"must hold a number, a pair or a triple per element, not the shape {list(array.shape)}")
        return array.ravel()

    def schema(self, number: dict[str, Any]) -> dict[str, Any]:
        return super().schema({"type": "array", "items": number, "minItems": 1, "maxItems": 3})


class VectorOrMatrix(Numbers):
    """A flat list, or a matrix. The schema names the list, which can hold a matrix's rows end to end."""

    def shaped(self, value: object) -> Any:
        return np.atleast_1d(as_array(value).squeeze())


class ComplexNumbers(Numbers):
    """An array whose numbers may be complex."""

    def _validate(self, value: object) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.kind == "c" and surely_below(np.asarray(value), self.high):
            return np.asarray(value)
        array = as_complex(value)
        parts = np.ravel(array).view(array.real.dtype)
        if (largest := max(parts.max(), -parts.min())) > self.high:
            raise ValueError(f"holds a number of size {largest:g}; the limit is {self.high:g}")
        return array

    def schema(self, number: dict[str, Any]) -> dict[str, Any]:
        parts = dict.fromkeys(("real", "imag"), super().schema(number))
        return {"type": "object", "properties": parts, "required": ["real"]}


class CoefficientOrMatrix(ComplexNumbers):
    """A lone number from 0 to 1, or a square matrix."""

    def _validate(self, value: object) -> Any:
        array = super()._validate(value)
        if array.size > 1:
            if array.ndim != 2 or array.shape[0] != array.shape[1]:
                raise ValueError(f"must be one number or a square matrix, not of shape {list(array.shape)}")
            return array
        if (number := array.item()).imag or not 0 <= number.real <= 1:
            raise ValueError(f"as one number must be from 0 to 1, not {number:g}; give a matrix for any other")
        return float(number.real)
