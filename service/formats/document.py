"""Replies and frames as plain mappings, which each format then writes in its own way."""

from typing import Any, NamedTuple

from scm_core.dtypes import Array
from service.results import Block, Header, Result


class Labelled(NamedTuple):
    """`h`, which carries the names of its axes."""

    axes: list[str]
    values: Array


def reply_document(result: Result) -> dict[str, Any]:
    """The reply of `/v1/coefficients` or, if `h` has no samples, of `/v1/drops`."""
    document: dict[str, Any] = {
        "model_version": result.model_version,
        "request": result.request,
        "warnings": result.warnings,
        "drop": result.drop,
    }
    if result.h.size:
        document["h"] = Labelled(result.axes, result.h)
    if result.network is not None:
        document["network"] = result.network
    return document


def header_frame(header: Header) -> dict[str, Any]:
    return {"type": "header"} | vars(header)


def block_frame(block: Block, header: Header) -> dict[str, Any]:
    frame = {name: value for name, value in vars(block).items() if value is not None}
    return {"type": "block"} | frame | {"h": Labelled(header.axes, block.h)}
