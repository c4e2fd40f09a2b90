"""What the commands share: their common options, messages on standard error, and the progress bar."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from scm_core.errors import InputError
from scm_core.text import shown

Url = Annotated[str | None, typer.Option(help="Ask this server, and do not compute here.")]
ApiKey = Annotated[str | None, typer.Option(envvar="SCM_API_KEY", help="The server's key.", show_default=False)]


def say(text: str) -> None:
    print(shown(text, 2000), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}")


def report_error(error: Exception) -> None:
    lines = (
        [f"{field}: {message}" for field, message in error.errors] if isinstance(error, InputError) else [str(error)]
    )
    for line in lines:
        say(f"error: {line}")


def read_request(path: Path) -> Any:
    """A request file, in any form that the server takes as a body."""
    from service.formats.body import read_file_content
    from service.formats.files import read_file
    from service.settings import local_limits

    return read_file_content(read_file(path), shown(path, 300), local_limits().max_nesting)


def check_outputs(inputs: Iterable[Path | None], *outputs: Path | None) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file in use."""
    from service.formats.files import check_writable

    taken = {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        check_writable(path)
        if path.resolve() in taken:
            raise InputError(shown(path, 300), "is already an input or output of this command")
        taken.add(path.resolve())


@contextmanager
def progress(label: str, *, in_logs: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of (done, total). A terminal gets a bar; with `in_logs`, a log gets a line per tenth."""
    if not sys.stderr.isatty():
        tenths: set[int] = set()

        def log(done: int, total: int) -> None:
            if in_logs and 10 * done // total not in tenths:
                tenths.add(10 * done // total)
                say(f"{label}: {100 * done // total} % ({done} of {total})")

        yield log
        return

    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
