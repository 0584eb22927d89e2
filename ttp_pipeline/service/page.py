"""The page's files, each made once and served from memory."""

import hashlib
from collections.abc import Awaitable, Callable
from pathlib import Path

from fastapi import APIRouter, Request, Response

from ttp_pipeline.analysis.web import joined, library_script, shared_script, shared_styles

_FOLDER = Path(__file__).parent / "static"
_SCRIPTS = ("requests.js", "ends.js", "roads.js", "plan.js", "live.js", "reach.js", "main.js")


def page_routes() -> APIRouter:
    routes = APIRouter(include_in_schema=False)
    for path, media_type, text in (
        ("/", "text/html", joined(_FOLDER, ["index.html"])),
        ("/library.js", "text/javascript", library_script()),
        ("/page.js", "text/javascript", f"{shared_script()}\n{joined(_FOLDER, _SCRIPTS)}"),
        ("/page.css", "text/css", f"{shared_styles()}\n{joined(_FOLDER, ['page.css'])}"),
    ):
        routes.get(path)(_sender(text.encode(), media_type))
    return routes


def _sender(content: bytes, media_type: str) -> Callable[[Request], Awaitable[Response]]:
    headers = {"ETag": f'"{hashlib.sha256(content).hexdigest()[:32]}"'}

    async def send(request: Request) -> Response:
        if request.headers.get("if-none-match") == headers["ETag"]:
            return Response(status_code=304, headers=headers)
        return Response(content, headers=headers, media_type=media_type)

    return send
