"""The HTTP session that every request goes through."""

from importlib.metadata import version
from typing import Any

import requests
from requests.utils import select_proxy

from ttp_pipeline.storage.offline import require_reachable

_PUBLIC_HEADERS = {
    *("accept", "accept-encoding", "connection", "content-length", "content-type", "user-agent"),
    *("cookie", "proxy-authorization"),  # Requests has already chosen these for the new server.
    *("if-modified-since", "if-none-match", "if-range", "range"),
}


class _Session(requests.Session):
    def send(self, request: requests.PreparedRequest, **options: Any) -> requests.Response:
        """Each redirect comes through here too."""
        require_reachable(request.url, select_proxy(request.url or "", options.get("proxies") or {}))
        return super().send(request, **options)

    def rebuild_auth(self, prepared_request: requests.PreparedRequest, response: requests.Response) -> None:
        """Requests keeps only `Authorization` from another server, and a feed's key may be in any header."""
        if self.should_strip_auth(response.request.url, prepared_request.url):  # type: ignore[no-untyped-call]
            for header in [each for each in prepared_request.headers if each.lower() not in _PUBLIC_HEADERS]:
                del prepared_request.headers[header]
        super().rebuild_auth(prepared_request, response)  # type: ignore[no-untyped-call]


def open_session() -> requests.Session:
    """A session that names this package to servers, and obeys `TTP_OFFLINE`."""
    session = _Session()
    session.headers["User-Agent"] = f"ttp-pipeline/{version('ttp-pipeline')}"
    return session
