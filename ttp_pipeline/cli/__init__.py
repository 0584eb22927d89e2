"""The `ttp` command. Each command imports the heavy libraries only when it runs."""

import logging
import pkgutil
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from ttp_pipeline.errors import TtpError
from ttp_pipeline.process.memory import collect_seldom
from ttp_pipeline.process.progress import console

app = typer.Typer(
    help="Traffic-tolerant paths: the k routes that together stay closest to the fastest one, day after day.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for _found in pkgutil.iter_modules(__path__):
    _module = import_module(f"{__name__}.{_found.name}")
    if hasattr(_module, "command"):
        app.command(_found.name, cls=getattr(_module, "Command", None))(_module.command)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"ttp-pipeline {version('ttp-pipeline')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


class _ConsoleHandler(logging.Handler):
    """Prints above the progress bars instead of through them."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        console.print(prefix + record.getMessage(), markup=False, emoji=False, soft_wrap=True)


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: 0 when done, 2 on bad input or settings, 1 on anything else."""
    collect_seldom()
    logger = logging.getLogger("ttp_pipeline")
    handler = _ConsoleHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        app(arguments, prog_name="ttp")
    except TtpError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        # What no step has explained, such as an output folder that cannot be made.
        print(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}", file=sys.stderr)
        sys.exit(1)
    finally:
        logger.removeHandler(handler)
