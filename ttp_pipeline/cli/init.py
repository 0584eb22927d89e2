"""`ttp init`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ttp_pipeline.errors import InputError
from ttp_pipeline.process.progress import console
from ttp_pipeline.study.presets import Preset, write_completed, write_study

_MONTH_OF = {"aarhus": "2014-03", "citypulse": "2014-03", "paper": "2013-03"}
_INTRODUCTION = "# A study drafted from your files. Check each guess, and answer each question."


class Command(TyperCommand):
    """Lets one `--from` take several files, as a shell's `*.csv` gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        for argument in args:
            is_further_file = spread[-2:-1] == ["--from"] and not argument.startswith("-")
            spread += ["--from", argument] if is_further_file and not _is_for_the_study(Path(argument)) else [argument]
        return super().parse_args(ctx, spread)


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write study.toml.")] = Path(),
    preset: Annotated[
        Preset, typer.Option(help="A feed's format, `aarhus` for public data, or `paper` for the paper's experiment.")
    ] = "generic",
    files: Annotated[
        list[Path] | None,
        typer.Option(
            "--from", metavar="FILE...", help="Draft the study from your links, readings and map, or folders."
        ),
    ] = None,
) -> None:
    """Write a commented study file. An existing one is never overwritten."""
    remarks, month, is_live = [], _MONTH_OF.get(preset), preset == "datex2"
    if not files:
        path = write_study(preset, folder.expanduser())
    elif preset != "generic":
        raise InputError("Give --preset or --from, not both: --from recognises the format.")
    else:
        from ttp_pipeline.sources.recognise import recognise_study

        draft = recognise_study(files, folder.expanduser())
        path, month = write_completed(f"{_INTRODUCTION}\n\n{draft.text()}", folder.expanduser()), draft.month
        is_live = "collect.url" in draft.values
        remarks = [f"Guessed {guess}." for guess in draft.guesses] + [f"Question: {text}" for text in draft.questions]
    print(path)
    arguments = f"{shlex.quote(str(path))} --month {month or 'YYYY-MM'}"
    advice = "Next" if preset == "aarhus" else f"Read and edit it, try it with `ttp check {arguments}`, and then"
    if is_live:
        advice = f"Read and edit it, and start `ttp collect {shlex.quote(str(path))}`. Once it has collected a month"
        arguments = f"{shlex.quote(str(path))} --month YYYY-MM"
    console.print(*remarks, f"{advice}: ttp run {arguments}", sep="\n", markup=False, emoji=False, soft_wrap=True)


def _is_for_the_study(path: Path) -> bool:
    """Whether an argument after `--from` is DIR: the current folder, an empty one or a new one."""
    if path.is_dir():
        return path == Path() or not any(path.iterdir())
    return not path.exists() and not path.suffix
