"""Read numbers and arrays of numbers in the forms that clients send them."""

import math
import re
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from scm_core.dtypes import Array, DType, Floats, all_finite
from scm_core.pausing import pause
from scm_core.text import shown

_MAX_AXES = 8
_REAL_TYPES = ("float64", "float32", "int64", "int32", "int16", "int8", "uint64", "uint32", "uint16", "uint8")
_ALL_TYPES = ("complex64", "complex128", *_REAL_TYPES)
_SPELLINGS = {name: np.dtype(name).newbyteorder("<") for name in _ALL_TYPES} | {
    mark + np.dtype(name).str[1:]: np.dtype(name).newbyteorder(">" if mark == ">" else "<")
    for name in _ALL_TYPES
    for mark in ("", "<", ">", "|")
}


def kind_of(value: object) -> str:
    """Return a few words that describe a value in an error message."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, str):
        return f'the text "{shown(value)}"'
    if isinstance(value, Mapping):
        return "an object"
    if isinstance(value, list | tuple | np.ndarray):
        return "a list"
    return "a number" if isinstance(value, int | float) else f"a {type(value).__name__}"


def is_absent(value: Any) -> bool:
    """Return whether a value is null or empty. MATLAB sends an absent value as []."""
    if isinstance(value, np.ndarray):
        return not value.size
    return value is None or (isinstance(value, list | tuple) and not value)


def as_number(value: object) -> int | float:
    """Return the value as a finite number. It may have been written in quotes."""
    pause()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str) and len(value) < 40:
        text = value.strip()
        if re.fullmatch(r"[-+]?[0-9][0-9.]*,[0-9,.]*[0-9]([eE][-+]?[0-9]+)?", text):
            raise ValueError(f'"{text}" has a comma: a number takes a decimal point, and a list looks like [1, 2]')
        if re.fullmatch(r"[-+]?[0-9]+", text):
            value = int(text)
        elif re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text):
            value = float(text)
    if isinstance(value, bool) or not isinstance(value, int | float):
        hint = "; MATLAB writes NaN and Inf as null" if value is None else ""
        raise ValueError(f"must be a number, not {kind_of(value)}{hint}")
    if isinstance(value, int) and value.bit_length() > 1000:
        raise ValueError("is too large")
    if not math.isfinite(value):
        raise ValueError(f"must be finite, not {'NaN' if math.isnan(value) else 'infinity'}")
    return value


def as_flag(value: Any) -> bool:
    """Return true or false, which may have been written in quotes or as 1 and 0."""
    if isinstance(value, str) and value.strip().lower() in ("true", "false"):
        return value.strip().lower() == "true"
    if isinstance(value, int | float) and value in (0, 1):
        return bool(value)
    raise ValueError(f"must be true or false, not {kind_of(value)}")


def packed_type(spelling: object) -> DType | None:
    """Return the type that a packed array's `dtype` names, as `float32` or as NumPy's `<f4`, or None if unknown."""
    return _SPELLINGS.get(spelling) if isinstance(spelling, str) else None


def _from_packed(packed: Mapping[Any, Any], types: tuple[str, ...] = _REAL_TYPES) -> Array:
    dtype, shape, data = packed.get("dtype"), packed.get("shape"), packed.get("data")
    if not isinstance(data, bytes) or not isinstance(shape, list | tuple) or len(shape) > _MAX_AXES:
        raise ValueError("must be numbers, or in msgpack {dtype, shape, data}; not an object")
    if (stored := packed_type(dtype)) is None or stored.name not in types:
        raise ValueError(f"dtype must be one of {', '.join(types)}")
    if not all(type(size) is int and size > 0 for size in shape):
        raise ValueError("shape must hold whole numbers above 0")
    if math.prod(shape) * stored.itemsize != len(data):
        raise ValueError(f"has {len(data)} bytes of data, which is not {dtype} of shape {list(shape)}")
    return np.frombuffer(data, stored).reshape(shape).astype(stored.name, copy=False)


def _from_lists(value: object) -> Floats:
    # The lists are read level by level, because np.array takes true for 1 and pads every item to the longest text.
    shape: list[int] = []
    items: list[Any] = [value]
    while (kinds := set(map(type, items))) & {list, tuple, np.ndarray}:
        if np.ndarray in kinds:
            items = [item.tolist() if isinstance(item, np.ndarray) else item for item in items]
            continue
        if not kinds <= {list, tuple}:
            raise ValueError("mixes numbers and lists at one depth")
        lengths = set(map(len, items))
        if len(lengths) > 1:
            raise ValueError(f"has rows of unequal length, from {min(lengths)} to {max(lengths)}")
        if len(shape) == _MAX_AXES:
            raise ValueError("has too many axes")
        shape.append(lengths.pop())
        items = list(chain.from_iterable(items))
    if not kinds <= {int, float}:
        items = [as_number(item) for item in items]
    try:
        return np.array(items, np.float64).reshape(shape)
    except OverflowError:
        raise ValueError("holds a number that is too large") from None


def as_array(value: object) -> Floats:
    """Return a new array of finite numbers, from a number, nested lists, a packed array or a NumPy array."""
    with np.errstate(invalid="ignore"):  # widening a signalling NaN would warn; it is refused below
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
            array = np.array(value, np.float64, order="C")
        elif isinstance(value, Mapping):
            array = _from_packed(value).astype(np.float64)
        else:
            array = _from_lists(list(value) if isinstance(value, range) else value)
    return _finite(array)


def _finite(array: Array) -> Array:
    if not array.size:
        raise ValueError("holds no numbers")
    if not all_finite(array):
        raise ValueError(f"must be finite, but holds {'NaN' if np.isnan(array).any() else 'infinity'}")
    return array


def _holds_complex(value: object) -> bool:
    if isinstance(value, list | tuple):
        kinds = set(map(type, value))
        return not kinds <= {int, float} and any(map(_holds_complex, value))
    return isinstance(value, Mapping) or np.iscomplexobj(value)  # type: ignore[arg-type]


def as_complex(value: object) -> Array:
    """Return an array of finite numbers that may be complex.

    It accepts what `as_array` does, and also {real, imag} and complex packed or NumPy arrays.
    """
    if isinstance(value, Mapping) and "data" in value:
        value = _from_packed(value, _ALL_TYPES)
    if isinstance(value, Mapping):
        if "real" not in value or value.keys() - {"real", "imag", "shape", "axes"}:
            raise ValueError("as an object must be {real, imag}")
        real = as_array(value["real"])
        imag = np.zeros_like(real) if is_absent(value.get("imag")) else as_array(value["imag"])
        if real.shape != imag.shape:
            raise ValueError(f"has a real part of shape {list(real.shape)}, and an imaginary one of {list(imag.shape)}")
        joined: Array = real + 1j * imag
        if is_absent(value.get("shape")):
            return joined
        shape = as_array(value["shape"]).ravel().tolist()
        if [size for size in shape if size != 1] != [size for size in joined.shape if size != 1]:
            raise ValueError(f"has parts of shape {list(joined.shape)}, which is not its `shape`")
        return joined.reshape([int(size) for size in shape[-_MAX_AXES:]])
    if isinstance(value, np.ndarray | np.generic | complex) and np.iscomplexobj(value):
        return _finite(np.asarray(value))
    if isinstance(value, list | tuple) and _holds_complex(value):
        rows = [as_complex(row) for row in value]
        if len({row.shape for row in rows}) > 1:
            raise ValueError("has rows of unequal length")
        return np.stack(rows)
    return as_array(value)
