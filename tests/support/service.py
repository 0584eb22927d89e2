"""The service on a free port of loopback, in a thread of the test's own process."""

import socket
import threading
from contextlib import contextmanager

import requests
import uvicorn

from ttp_pipeline.analysis.served import ServedMonth
from ttp_pipeline.service.access import Access
from ttp_pipeline.service.app import create_app

PATIENCE_S = 120


class Client:
    def __init__(self, port):
        self.port, self.url = port, f"http://127.0.0.1:{port}"

    def request(self, method, path, **options):
        with requests.Session() as session:
            session.trust_env = False
            return session.request(method, self.url + path, timeout=PATIENCE_S, **options)

    def get(self, path, **parameters):
        return self.request("GET", path, params=parameters)

    def upload(self, rows):
        return self.request("POST", "/api/live", json=rows)


def running(study, first=None, access=None, reload_s=3600):
    first = first or ServedMonth(study.warehouse)
    return serving(create_app(study, first, access or Access(), max_age_s=3600, reload_s=reload_s))


@contextmanager
def serving(app):
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        client = Client(listener.getsockname()[1])
        thread.start()
        try:
            yield client
        finally:
            server.should_exit = True
            thread.join()
