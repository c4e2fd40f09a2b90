"""Read and describe SigMF recordings (version 1.2): a file of interleaved samples, and a JSON file of metadata."""

import hashlib
import json
import os
import tarfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from scm_core.dtypes import Array
from scm_core.errors import InputError
from scm_core.text import decode_text, shown
from service.formats.body import describe_syntax_error
from service.formats.signals.interleaved import Interleaved, SampleType
from service.formats.signals.samples import Samples, Sender
from service.results import Received
from service.schemas.echo import with_lists
from service.schemas.values import as_number

META, DATA, ARCHIVE, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf", ".sigmf-collection"
_EXTENSION = "scm"


def is_sigmf(path: Path) -> bool:
    """Return whether the path is one of SigMF's files, or the base name of a recording."""
    endings = (META, DATA, ARCHIVE, COLLECTION)
    return path.suffix.lower() in endings or (not path.exists() and Path(f"{path}{META}").exists())


def _parsed(data: bytes, name: str) -> dict[str, Any]:
    """Return the object in a file of JSON. Unlike a request, it may hold any number of annotations and captures."""

    def unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{name}, {shown(key)}", "is given twice; a duplicate key is ambiguous")
        return mapping

    try:
        value = json.loads(decode_text(data) or "{}", object_pairs_hook=unrepeated)
    except json.JSONDecodeError as error:
        raise InputError(name, f"is not JSON: {describe_syntax_error(error)}") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(name, "is nested too deeply, or holds a number with thousands of digits") from None
    return value if isinstance(value, dict) else {}


def _members(archive: tarfile.TarFile) -> Iterator[tarfile.TarInfo]:
    """Yield an archive's members, except the hidden ones that macOS adds."""
    for member in archive:
        # A sparse member is not stored in one piece and can claim any size, and a negative size leads round in a loop.
        if member.issparse() or member.size < 0:
            raise ValueError("a member is not stored plainly")
        if not Path(member.name).name.startswith("._"):
            yield member


def _parts(path: Path, name: str) -> tuple[Path, bytes, Path, int, int | None]:
    """Return the file and the text of the metadata, and the file, offset and size of the samples."""
    if path.suffix.lower() != ARCHIVE:
        base = path.with_suffix("") if path.suffix.lower() in (META, DATA) else path
        meta_file = Path(f"{base}{META}")
        return meta_file, meta_file.read_bytes(), Path(f"{base}{DATA}"), 0, None
    try:
        with tarfile.open(path, "r:") as archive:
            members = [*_members(archive)]
            (meta,), (data,) = ([each for each in members if each.name.endswith(end)] for end in (META, DATA))
            text = archive.extractfile(meta) if meta.isfile() and data.isfile() else None
            return path, text.read() if text else b"", path, data.offset_data, data.size
    except (tarfile.TarError, ValueError):
        raise InputError(name, "is truncated, or not a plain SigMF archive of one recording; unpack it") from None


def _beside(path: Path, given: object, field: str, ending: str = "") -> Path:
    """Return the file that metadata names, which is always in the metadata's own folder."""
    with suppress(UnicodeEncodeError):  # a name that the file system's encoding cannot hold
        if isinstance(given, str) and b"\0" not in os.fsencode(given) and Path(given).name not in ("", ".."):
            return path.with_name(Path(given).name.removesuffix(ending) + ending)
    raise InputError(field, f'has "{shown(given)}", which is not the name of a file on this system')


def _number(part: dict[str, Any], key: str, name: str, least: float, most: float = 1e15) -> float | None:
    try:
        value = None if part.get(key) is None else as_number(part[key])
    except ValueError as error:
        raise InputError(f"{name}, {key}", str(error)) from None
    if value is not None and not least <= value <= most:
        raise InputError(f"{name}, {key}", f"is {value:g}; it must be from {least:g} to {most:g}")
    return value


def _count(part: dict[str, Any], key: str, name: str, least: int = 0, most: float = 1e15) -> int:
    """Return a whole number, which is `least` if it is not given."""
    if (value := _number(part, key, name, least, most) or least) % 1:
        raise InputError(f"{name}, {key}", f"is {value:g}; it must be a whole number")
    # An integer is used as given, because an index may have more digits than a double holds.
    return int(part[key] if isinstance(part.get(key), int) else value)


def _check_digest(path: Path, offset: int, size: int, expected: str, name: str) -> None:
    digest = hashlib.sha512()
    with path.open("rb") as file:
        file.seek(offset)
        for start in range(0, size, 1 << 20):
            digest.update(file.read(min(1 << 20, size - start)))
    if digest.hexdigest() != expected.lower():
        raise InputError(name, "has samples that do not match its core:sha512: they are truncated or were changed")


def _check_extensions(about: dict[str, Any], name: str) -> None:
    """Refuse metadata which says that its samples cannot be understood without an extension."""
    listed = about.get("core:extensions")
    needed = [
        shown(each.get("name"))
        for each in (listed if isinstance(listed, list) else [listed])
        if isinstance(each, dict)
        and str(each.get("optional")).strip().lower() in ("false", "0")
        and each.get("name") != _EXTENSION
    ]
    if needed:
        raise InputError(
            f"{name}, core:extensions",
            f"needs {shown(', '.join(needed), 200)}, which is not implemented here; "
            'if the samples can be sent as they are, set "optional": true',
        )


def _runs(
    about: dict[str, Any], captures: list[dict[str, Any]], name: str, size: int, frame_bytes: int
) -> list[tuple[int, int]]:
    """Return the offset in bytes and the number of samples of each stretch between the captures' headers."""
    headed = [(each, header) for each in captures if (header := _count(each, "core:header_bytes", name))]
    own = size - sum(header for _, header in headed) - _count(about, "core:trailing_bytes", name)
    count, rest = divmod(own, frame_bytes)
    if rest or count < 0:
        raise InputError(
            name,
            f"is truncated: {own} bytes are not a whole number of {about['core:datatype']} samples, "
            f"which take {frame_bytes} bytes for all channels",
        )
    if not headed:
        return [(0, count)]
    # Some writers count a capture's start from core:offset, and some from the start of the file.
    first = _count(captures[0], "core:sample_start", name, 0, 2**63)
    origin = _count(about, "core:offset", name, 0, 2**63)
    origin = first if first - origin > count else origin if origin <= first else 0
    starts = [0, *(_count(each, "core:sample_start", name, 0, 2**63) - origin for each, _ in headed), count]
    runs, skipped = [], 0
    for header, (start, stop) in zip([0, *(header for _, header in headed)], pairwise(starts), strict=True):
        if stop < start:
            raise InputError(
                f"{name}, core:sample_start",
                f"must rise from capture to capture, within the {count} samples; the file may be truncated",
            )
        skipped += header
        runs.append((skipped + start * frame_bytes, stop - start))
    return runs


def _read_recording(path: Path, sender: Sender | None) -> Samples:
    """Return a recording as [channel, sample]. With a `sender`, it must have a channel for each antenna."""
    name = shown(path, 300)
    meta_file, text, data, offset, size = _parts(path, name)
    meta = _parsed(text, name)
    about, captures = meta.get("global"), meta.get("captures") or [{}]
    if not (
        isinstance(about, dict) and isinstance(captures, list) and all(isinstance(each, dict) for each in captures)
    ):
        raise InputError(name, "has no `global` object and `captures` list, as SigMF metadata must")
    _check_extensions(about, name)
    if not (datatype := SampleType.named(str(about.get("core:datatype")))):
        raise InputError(f"{name}, core:datatype", f'is "{shown(about.get("core:datatype"))}", and not such as cf32_le')
    channels = _count(about, "core:num_channels", name, 1)
    if sender:
        sender.check(channels, f"{name}, core:num_channels", f"is {channels}")
    if about.get("core:dataset") and size is None:
        data = _beside(meta_file, about["core:dataset"], f"{name}, core:dataset")
    size = data.stat().st_size if size is None else size
    runs = _runs(about, captures, name, size, channels * datatype.sample_bytes)
    stored = Interleaved(data, name, datatype, channels, [(offset + start, count) for start, count in runs])
    if isinstance(about.get("core:sha512"), str):
        _check_digest(data, offset, size, about["core:sha512"], name)
    rate_hz = _number(about, "core:sample_rate", name, 1e-6, 1e12)
    carrier_hz = _number(captures[0], "core:frequency", name, -1e15)
    note = f"{name} has {len(captures)} captures; they were sent end to end, as one signal."
    return Samples(
        name, stored.shape, stored.take, rate_hz, carrier_hz, (note,) * (len(captures) > 1), (meta_file, data)
    )


def _read_collection(path: Path, sender: Sender) -> Samples:
    """Return the recordings that a collection lists, in its order, as the streams of one signal."""
    name = shown(path, 300)
    about, field = _parsed(path.read_bytes(), name).get("collection"), f"{name}, core:streams"
    if not (isinstance(about, dict) and isinstance(streams := about.get("core:streams"), list) and streams):
        raise InputError(name, "is a collection with no core:streams; give the .sigmf-meta file of one recording")
    _check_extensions(about, name)
    # A stream is given as {name, hash}, or in the older form as [name, hash].
    bases = [
        each.get("name") if isinstance(each, dict) else each[0] if isinstance(each, list) and each else each
        for each in streams
    ]
    parts = [_read_recording(_beside(path, base, field, META), None) for base in bases]
    channels = sum(each.shape[0] for each in parts)
    sender.check(channels, field, f"has {channels} channel(s) in all")
    rates_hz = {each.sample_rate_hz for each in parts if each.sample_rate_hz}
    for what, values in (("lengths", {each.shape[1] for each in parts}), ("sample rates", rates_hz)):
        if len(values) > 1:
            listed = shown(", ".join(f"{each:.12g}" for each in sorted(values)), 200)
            raise InputError(field, f"has recordings of different {what} ({listed}), so they are not one signal")

    def take(cut: tuple[slice, ...]) -> Array:
        return np.concatenate([each.take((slice(None), cut[1])) for each in parts])[cut[0]]

    warnings = [warning for each in parts for warning in each.warnings]
    if len(carriers_hz := [*dict.fromkeys(each.carrier_hz for each in parts if each.carrier_hz)]) > 1:
        warnings.append(f"{name} has recordings at different frequencies; they were sent on one carrier.")
    return Samples(
        name,
        (channels, parts[0].shape[1]),
        take,
        min(rates_hz, default=None),
        next(iter(carriers_hz), None),
        tuple(warnings),
        tuple(file for each in parts for file in each.files),
    )


def read_sigmf(path: Path, sender: Sender) -> Samples:
    """Return a recording, an archive of one or a collection as [tx, sample]."""
    return (_read_collection if path.suffix.lower() == COLLECTION else _read_recording)(path, sender)


def metadata(about: Received, sha512: str) -> bytes:
    """Return the SigMF metadata of a received signal. The channels are each link's antennas in turn."""
    request, (links, rx, _) = with_lists(about.request), about.y.shape
    uplink = request["options"]["direction"] == "uplink"
    carrier_hz = (uplink and request["options"].get("uplink_frequency_hz")) or request["carrier_frequency_hz"]
    own = {name: getattr(about, name) for name in ("model_version", "request", "warnings", "first_sample")}
    described = {
        "core:datatype": f"cf{4 * about.y.itemsize}_le",
        "core:version": "1.2.0",
        "core:sample_rate": request["signal"]["sample_rate_hz"],
        "core:num_channels": links * rx,
        "core:sha512": sha512,
        "core:extensions": [{"name": _EXTENSION, "version": "1.0.0", "optional": True}],
    } | {f"scm:{name}": value for name, value in (own | {"links": links}).items()}
    captures = [{"core:sample_start": 0, "core:frequency": carrier_hz}]
    return json.dumps({"global": described, "captures": captures, "annotations": []}, indent=2).encode()
