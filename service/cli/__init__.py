"""The `scm` command. Each sub-command imports what it needs when it runs, which keeps start-up short."""

import atexit
import gc
import signal
import sys
from typing import Annotated

import typer

from scm_core.errors import ScmError
from service.cli import calibration, channels, signals, terminal

app = typer.Typer(
    help="MIMO channels from the 3GPP channel models TR 25.996 and TR 38.901.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from service.version import describe_version

        print(describe_version())
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


for _command in (
    channels.serve,
    channels.generate,
    signals.transmit,
    calibration.calibrate,
    calibration.check,
    channels.pattern,
    channels.export,
):
    app.command()(_command)


def _end(number: int, _: object) -> None:
    """Remove partial files, and then let the signal end the process. A library could swallow an exception."""
    from service.formats.files import remove_unfinished

    remove_unfinished()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def main() -> None:
    """Set this process up for one command, and run it."""
    # Python would search every loaded object for garbage as it exits, which takes a sixth of a short command's time.
    atexit.register(gc.freeze)
    for name in ("SIGTERM", "SIGHUP"):
        # A signal that is ignored, as SIGHUP is under nohup, stays ignored.
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), _end)
    run()


def run(arguments: list[str] | None = None) -> None:
    """Run a command and exit. Any error that stops it exits with 2, so that 1 always means a failed check."""
    try:
        app(arguments, prog_name="scm")
    except (ScmError, OSError) as error:
        terminal.report_error(error)
        sys.exit(2)
    except MemoryError:
        terminal.say(
            "error: out of memory; ask for less at a time, or write a format that needs little (.npy, .h5, .npz)"
        )
        sys.exit(2)
    except Exception as error:
        sys.excepthook(type(error), error, error.__traceback__)
        sys.exit(2)
