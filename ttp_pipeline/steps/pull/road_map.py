"""A study's map."""

from functools import partial
from pathlib import Path

from ttp_pipeline.errors import InputError
from ttp_pipeline.sources.download import AbsentError, Request, is_url, open_downloader
from ttp_pipeline.sources.locations import pull_file
from ttp_pipeline.steps.pull.extent import map_extent
from ttp_pipeline.steps.pull.overpass import download_roads
from ttp_pipeline.storage.files import SourceFile
from ttp_pipeline.study import Study


def pull_map(study: Study, links: Path | None, *, refresh: bool = False) -> SourceFile:
    """`network.source`, or else an Overpass download of the box, the place, or the extent of the cleaned `links`.

    A downloaded map is kept until `refresh`, so that months share one network.
    """
    source = study.network.source
    with open_downloader(study) as downloader:
        if source is None:
            box = map_extent(study, downloader, links)
            return download_roads(study, downloader, box, refresh=refresh)
        try:
            if not is_url(source):
                return pull_file(study, source)
            request = Request(source)
            save = partial(downloader.save, request)
            return downloader.kept_file(("map", source), request.name, "", save, refresh=refresh)
        except AbsentError as error:
            raise InputError(f"{error} Check `network.source`.") from None
