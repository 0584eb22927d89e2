"""A template and its data as one HTML file, with the scripts and styles inside it."""

import base64
import gzip
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

import jinja2

from ttp_pipeline.analysis import web
from ttp_pipeline.analysis.month_figures import Row
from ttp_pipeline.analysis.report import wording
from ttp_pipeline.storage.exports import exported
from ttp_pipeline.storage.files import write_bytes
from ttp_pipeline.study.storage_path import StoragePath

_FOLDER = Path(__file__).parent


def render(template: str, script_names: Sequence[str], content: Row, data: Row) -> bytes:
    """The template reads `content`, and the scripts `data`."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= wording.FILTERS
    scripts = {
        "libraries": web.library_script(),
        "page": f"{web.shared_script()}\n{web.joined(_FOLDER / 'scripts', script_names)}",
    }
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, sort_keys=True)
    page = environment.get_template(template).render(
        content,
        data=base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode(),
        styles=web.shared_styles() + web.joined(_FOLDER / "styles", ("report.css", "print.css")),
        scripts=scripts,
        script_hashes=[base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in scripts.values()],
    )
    return page.encode()


def write_page(out: StoragePath, page: bytes) -> None:
    """Whole, or else the earlier file stays."""
    if isinstance(out, Path):
        with exported(out) as partial:
            partial.write_bytes(page)
    else:
        write_bytes(out, page)
