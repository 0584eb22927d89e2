"""The `ttp` command. Each command imports the heavy libraries only when it runs."""

import logging
import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from ttp_pipeline.errors import TtpError
from ttp_pipeline.progress import console

app = typer.Typer(
    help="Traffic-tolerant paths: the k routes that together stay closest to the fastest one, day after day.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for _name in ("demo", "init", "check", "conflate", "run", "query", "export", "report", "route", "airflow"):
    if find_spec(f"{__name__}.{_name}"):
        app.command(_name)(import_module(f"{__name__}.{_name}").command)


@app.callback()
def _root() -> None:
    pass


class _ConsoleHandler(logging.Handler):
    """Prints above the progress bars instead of through them."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        console.print(prefix + record.getMessage(), markup=False, emoji=False, soft_wrap=True)


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: 0 when done, 2 on bad input or settings, 1 on anything else."""
    logger = logging.getLogger("ttp_pipeline")
    handler = _ConsoleHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        app(arguments, prog_name="ttp")
    except TtpError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    finally:
        logger.removeHandler(handler)
