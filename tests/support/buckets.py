"""SeaweedFS on loopback, a proxy before it that counts requests and fails on demand, and no other store ever."""

import http.client
import re
import threading
import uuid
from contextlib import contextmanager
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

import duckdb
import pytest

from benchmarks.bucket.seaweedfs import KEY_ID, SECRET, isolate, plain_client, running_seaweedfs, variables
from ttp_pipeline.storage.database import load_extension
from ttp_pipeline.study.storage_path import BucketPath


def pytest_configure():
    isolate()


@dataclass(frozen=True)
class Seen:
    method: str
    target: str
    is_conditional: bool
    headers: Message = field(compare=False)

    @property
    def is_change(self):
        return self.method in ("PUT", "POST", "DELETE")


class Proxy(ThreadingHTTPServer):
    """`fault(request)` may do anything, and returns None to pass the request on, an HTTP status to answer with,
    a status with S3's code and message, or:

    "stall" never to answer, "lose reply" to pass it on and hang up, "cut" to send half of the reply, or
    "ignore conditions".
    """

    def __init__(self, store_port):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.store_port, self.seen, self.fault = store_port, [], lambda request: None
        self.created = set()

    def handle_error(self, *_):
        """Clients are killed on purpose."""


class _Relay(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self):
        body = self.rfile.read(length := int(self.headers.get("Content-Length", 0)))
        conditions = {"if-match", "if-none-match"} & {name.lower() for name in self.headers}
        request = Seen(self.command, unquote(self.path), bool(conditions), self.headers)
        self.server.seen.append(request)
        fault = self.server.fault(request)
        if fault == "stall" or len(body) < length:
            self.rfile.read()
            self.close_connection = True
            return
        if isinstance(fault, int):
            self.answer(fault, [], b"<Error><Code>SlowDown</Code></Error>")
            return
        if isinstance(fault, tuple):
            self.answer(fault[0], [], f"<Error><Code>{fault[1]}</Code><Message>{fault[2]}</Message></Error>".encode())
            return
        if fault == "ignore conditions" and conditions:
            if self.headers["If-None-Match"] and request.target not in self.server.created:
                self.server.created.add(request.target)
            else:
                self.answer(200, [("ETag", '"1"')], b"")
                return
        store = http.client.HTTPConnection("127.0.0.1", self.server.store_port)
        try:
            # A client that takes this for a forward proxy sends the whole address.
            store.request(self.command, re.sub("^http://[^/]*", "", self.path), body, dict(self.headers))
            reply = store.getresponse()
            content = reply.read()
        finally:
            store.close()
        self.close_connection = fault in ("lose reply", "cut")
        if fault != "lose reply":
            self.answer(reply.status, reply.getheaders(), content, len(content) // 2 if fault == "cut" else None)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay  # noqa: N815

    def answer(self, status, headers, content, sent=None):
        self.send_response_only(status)
        for name, value in ({"Content-Length": len(content)} | dict(headers)).items():
            if name.lower() != "transfer-encoding":
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else content[:sent])

    def log_message(self, *_):
        pass


class Bucket:
    """A prefix of a test's own, which the product reaches through `proxy` and the test through `s3`."""

    def __init__(self, port, proxy):
        self.s3, self.proxy, self.variables = plain_client(port), proxy, variables(proxy.server_port)
        self.root = BucketPath("results", uuid.uuid4().hex[:12])
        self.warehouse = self.root / "town"

    def keys(self, folder):
        pages = self.s3.get_paginator("list_objects_v2").paginate(Bucket="results", Prefix=f"{folder.key}/")
        found = [entry["Key"].removeprefix(f"{folder.key}/") for page in pages for entry in page.get("Contents", ())]
        return sorted(key for key in found if key and not key.endswith("/"))

    def read(self, path):
        return self.s3.get_object(Bucket="results", Key=path.key)["Body"].read()

    def write(self, path, content):
        self.s3.put_object(Bucket="results", Key=path.key, Body=content)


@pytest.fixture(scope="session")
def seaweedfs(tmp_path_factory):
    with running_seaweedfs(tmp_path_factory.mktemp("seaweedfs")) as port:
        yield port


@pytest.fixture
def bucket(seaweedfs, tmp_path, monkeypatch):
    """For tests marked `servers`. It sets the variables, and an empty scratch folder."""
    with Proxy(seaweedfs) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()
        made = Bucket(seaweedfs, proxy)
        for name, value in (made.variables | {"TTP_SCRATCH": str(tmp_path / "scratch")}).items():
            monkeypatch.setenv(name, value)
        yield made
        proxy.shutdown()


@contextmanager
def plain_duckdb(bucket):
    """A DuckDB that has run the manual's lines, with this test's bucket and keys in them."""
    page = (Path(__file__).parents[2] / "docs" / "how-to" / "cluster.md").read_text()
    lines = re.search(r"```sql\n(.*?)```", page, re.DOTALL)[1]
    address = bucket.variables["AWS_ENDPOINT_URL"].removeprefix("http://")
    for example, real in {
        "s3://results/town": str(bucket.warehouse).replace("'", "''"),
        "s3.example.org": f"{address}', USE_SSL 'false",
        "<key id>": KEY_ID,
        "<secret>": SECRET,
    }.items():
        assert example in lines
        lines = lines.replace(example, real)
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        load_extension(connection, "httpfs")
        connection.execute(lines)
        yield connection
