"""Replies as the files that MATLAB and NumPy load by themselves."""

import io
import json
from collections.abc import Iterator
from typing import Any

import numpy as np


def _variables(document: dict[str, Any]) -> dict[str, Any]:
    variables = document | {"request": json.dumps(document["request"])}
    if "h" in document:
        variables |= {"h": document["h"].values, "axes": document["h"].axes}
    return variables


def encode_mat(document: dict[str, Any]) -> Iterator[memoryview]:
    """A version 5 MAT-file: `drop` and `network` are structs, lists of text are cells, vectors are columns."""
    from scipy.io import savemat  # slow to import

    variables = {
        name: np.array(value, object).reshape(-1, 1) if isinstance(value, list) else value
        for name, value in _variables(document).items()
    }
    file: Any = io.BytesIO()
    savemat(file, variables, oned_as="column")
    yield file.getbuffer()


def encode_npz(document: dict[str, Any]) -> Iterator[memoryview]:
    """An archive with `h`, `drop.<field>` and so on, none of them pickled."""
    arrays: dict[str, Any] = {}
    for name, value in _variables(document).items():
        if isinstance(value, dict):
            arrays |= {f"{name}.{field}": values for field, values in value.items()}
        else:
            arrays[name] = np.array(value, str) if isinstance(value, list) else value
    file = io.BytesIO()
    np.savez(file, **arrays)
    yield file.getbuffer()
