"""Read a user's file with a clear error, and write one whole or not at all."""

import os
import secrets
import sys
from collections.abc import Iterable
from pathlib import Path

from scm_core.errors import InputError
from scm_core.text import shown


def _failure(path: Path, action: str, reason: str | None) -> InputError:
    return InputError(shown(path, 300), f"cannot be {action}: {reason}")


def read_file(path: Path) -> bytes:
    """A file's bytes; `-` is standard input."""
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise _failure(path, "read", error.strerror) from None


def check_writable(path: Path) -> None:
    """Refuse, before the work is done, a place where its result could not be put."""
    if path.is_dir():
        raise _failure(path, "written", "it is a folder")
    if not path.parent.is_dir():
        raise _failure(path, "written", "its folder does not exist")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise _failure(path, "written", "permission denied")


def write_file(path: Path, pieces: Iterable[bytes | memoryview]) -> None:
    """Write beside the target and then rename, so that a failure leaves what was there."""
    special = path.exists() and not path.is_file()  # such as /dev/stdout, which must not be replaced
    target = path.resolve()
    scratch = path if special else target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        with scratch.open("wb") as file:
            file.writelines(pieces)
            if not special:
                file.flush()
                os.fsync(file.fileno())
        if not special:
            scratch.replace(target)
    except OSError as error:
        raise _failure(path, "written", error.strerror) from None
    finally:
        if not special:
            scratch.unlink(missing_ok=True)
