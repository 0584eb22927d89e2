"""A rehearsal of a month up to the solves, in a temporary folder."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from ttp_pipeline.errors import TtpError
from ttp_pipeline.months import Month
from ttp_pipeline.pipeline.account import Account
from ttp_pipeline.pipeline.run import Run, Trial
from ttp_pipeline.pipeline.steps import steps_before
from ttp_pipeline.process.failures import machine_failures
from ttp_pipeline.study import Study


def check_month(study: Study, month: Month) -> Iterator[Account]:
    """Yield each part of the account as soon as it is known, and raise whatever a run would be refused with.

    Only downloads are kept.
    """
    with machine_failures(study), tempfile.TemporaryDirectory(prefix="ttp-check-") as folder:
        trial = Trial(Path(folder))
        run = Run(study, month, "check", trial)
        for step in steps_before("solve").values():
            try:
                step(run)
            except TtpError:
                yield from trial.reports
                raise
            yield from trial.reports
            trial.reports.clear()
