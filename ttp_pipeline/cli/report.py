"""`ttp report`."""

from pathlib import Path
from typing import Annotated

import typer

from ttp_pipeline.cli.options import StudyArgument, WarehouseOption


def command(
    study_file: StudyArgument,
    month: Annotated[str | None, typer.Option(metavar="M", help="Such as 2014-03. [default: the latest]")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="[default: <warehouse>/reports/<M>.html]")] = None,
    compare: Annotated[
        str | None, typer.Option(metavar="ID", help="Write one page on this corridor or pair, before and after.")
    ] = None,
    before: Annotated[str | None, typer.Option(metavar="SPAN", help="Such as 2014-03-01..2014-03-15.")] = None,
    after: Annotated[str | None, typer.Option(metavar="SPAN", help="Such as 2014-04, or 2014-04..2014-05.")] = None,
    control: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A journey that the scheme left alone. Repeatable.")
    ] = None,
    hour: Annotated[list[int] | None, typer.Option(metavar="H", help="Compare this local hour. Repeatable.")] = None,
    day_type: Annotated[list[str] | None, typer.Option(metavar="D", help="Repeatable. [default: working]")] = None,
    leave_out: Annotated[
        list[str] | None, typer.Option("--except", metavar="SPAN", help="A date or span to leave out. Repeatable.")
    ] = None,
    warehouse: WarehouseOption = None,
) -> None:
    """Write a month's report as one HTML file that works offline, and print where it is.

    With --compare, --before and --after, write one page on how a journey's time changed instead.
    """
    from ttp_pipeline.analysis.comparison import Comparison, write_comparison
    from ttp_pipeline.analysis.comparison.question import dates_of, parse_span
    from ttp_pipeline.analysis.report import write_report
    from ttp_pipeline.errors import InputError
    from ttp_pipeline.study import load_study

    study = load_study(study_file, warehouse=warehouse)
    if not (compare or before or after or control or hour or day_type or leave_out):
        print(write_report(study, month, out))
    elif compare and before and after and not month:
        left_out = [day for text in leave_out or () for day in dates_of(parse_span(text))]
        spans = parse_span(before), parse_span(after)
        comparison = Comparison(compare, *spans, control or (), hour or (), day_type or ("working",), left_out)
        print(write_comparison(study, comparison, out))
    else:
        raise InputError("A comparison needs all of --compare, --before and --after, and takes no --month.")
