"""`ttp collect`."""

import contextlib
import logging
from typing import Annotated

import typer

from ttp_pipeline.cli.options import StudyArgument, WarehouseOption
from ttp_pipeline.errors import InputError

log = logging.getLogger(__name__)


def command(
    study_file: StudyArgument,
    once: Annotated[bool, typer.Option("--once", help="Poll once and stop, as for cron.")] = False,
    status: Annotated[
        bool, typer.Option("--status", help="Show the last good poll and the month's coverage, and do not poll.")
    ] = False,
    month: Annotated[str | None, typer.Option(metavar="M", help="For --status. [default: the latest]")] = None,
    reread: Annotated[
        bool, typer.Option("--reread", help="Read the replies that were kept as unreadable again, and do not poll.")
    ] = False,
    warehouse: WarehouseOption = None,
) -> None:
    """Poll the live feed at collect.url into the study's archive, until Ctrl+C.

    A poll that fails is recorded, and is no error. --status exits with 1 if the feed has stopped or frozen.
    """
    from ttp_pipeline.sources import collect
    from ttp_pipeline.sources.collect.status import describe
    from ttp_pipeline.study import load_study

    if once + status + reread > 1 or (month and not status):
        raise InputError("Give only one of --once, --status and --reread. --month goes with --status.")
    study = load_study(study_file, warehouse=warehouse)

    def report(record: collect.PollRecord | None) -> None:
        if record:
            print(f"{record.polled_at:%Y-%m-%d %H:%M:%S} UTC  {describe(record)}", flush=True)
        if trouble := collect.feed_trouble(study, record):
            log.warning("%s", trouble)

    if status:
        print(found := collect.feed_status(study, month))
        raise typer.Exit(1 if found.trouble else 0)
    if reread:
        outcomes = collect.reread_kept(study)
        print(f"{outcomes['stored']:,} replies were read and stored. {outcomes['unreadable']:,} still cannot be read.")
    elif once:
        report(collect.collect_once(study))
    else:
        log.info("Polling every %g s into %s (Ctrl+C stops it).", study.collect.every_s, study.archive)
        with contextlib.suppress(KeyboardInterrupt):
            collect.collect_forever(study, report)
