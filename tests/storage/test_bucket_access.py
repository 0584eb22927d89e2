"""What lies between us and a real store: checksums, proxies, and keys that expire."""

import base64
import json
import random
import shlex
import socket
from datetime import UTC, datetime, timedelta

import pytest

from benchmarks.bucket.seaweedfs import KEY_ID, SECRET
from tests.support.airflow.servers import wait_for
from ttp_pipeline.errors import TtpError
from ttp_pipeline.storage.bucket import duckdb_access, objects
from ttp_pipeline.storage.database import connect

pytestmark = pytest.mark.servers


def read_by_duckdb(connection, path):
    return connection.execute("SELECT content FROM read_text(?)", [str(path)]).fetchone()[0]


@pytest.fixture
def set_proxy(monkeypatch):
    def set_proxy(variable, address):
        for name in ("no_proxy", "http_proxy", "https_proxy", "all_proxy"):
            for spelling in (name, name.upper()):
                monkeypatch.setenv(spelling, "")
                monkeypatch.delenv(spelling)
        monkeypatch.setenv(variable, address)

    return set_proxy


def test_every_write_has_the_checksum_that_object_lock_demands(bucket, tmp_path, monkeypatch):
    """The store checks its value."""
    refusal = (400, "InvalidRequest", "Content-MD5 OR x-amz-checksum- HTTP header is required")
    bucket.proxy.fault = lambda seen: refusal if seen.method == "PUT" and "Content-MD5" not in seen.headers else None
    monkeypatch.setattr(objects, "PART_BYTES", 5 << 20)
    for size in (0, 10, 6 << 20):
        (tmp_path / "file").write_bytes(content := random.Random(size).randbytes(size))
        objects.upload(tmp_path / "file", bucket.root / "file")
        assert bucket.read(bucket.root / "file") == content
    assert objects.conditions_fault(bucket.root / "probe") is None


@pytest.mark.parametrize("variable", ["HTTP_PROXY", "http_proxy"])
@pytest.mark.parametrize("spelling", ["http://{}/", "http://ann:open%40sesame@{}", "{}"])
def test_duckdb_goes_through_the_proxy_however_it_is_spelt(
    bucket, seaweedfs, set_proxy, monkeypatch, variable, spelling
):
    bucket.write(bucket.root / "file", b"text")
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{seaweedfs}")
    set_proxy(variable, spelling.format(f"127.0.0.1:{bucket.proxy.server_port}"))
    with connect() as connection, duckdb_access.bucket_access(connection, bucket.root):
        assert read_by_duckdb(connection, bucket.root / "file") == "text"
    login = f"Basic {base64.b64encode(b'ann:open@sesame').decode()}" if "@" in spelling else None
    assert {seen.headers["Proxy-Authorization"] for seen in bucket.proxy.seen} == {login}


def test_a_proxy_that_is_not_for_this_store_is_left_out(bucket, set_proxy, monkeypatch, server):
    bucket.write(bucket.root / "file", b"text")
    set_proxy("HTTP_PROXY", server.url.replace("http://", "https://ann:sesame@") + "/")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with connect() as connection, duckdb_access.bucket_access(connection, bucket.root):
        assert read_by_duckdb(connection, bucket.root / "file") == "text"


@pytest.mark.parametrize("spelling", ["http://ann:sesame@{}/", "https://ann:sesame@{}", "http://ann:sesame@{}x"])
def test_no_error_has_the_proxys_password(bucket, set_proxy, monkeypatch, spelling):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")

    def query():
        with connect() as connection, duckdb_access.bucket_access(connection, bucket.root):
            read_by_duckdb(connection, bucket.root / "file")

    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # It does not listen.
        set_proxy("HTTP_PROXY", spelling.format(f"127.0.0.1:{ours.getsockname()[1]}"))
        for read in (query, lambda: objects.read(bucket.root / "file")):
            with pytest.raises(TtpError) as raised:
                read()
            assert "sesame" not in str(raised.value)


def test_a_connection_outlives_its_temporary_keys(bucket, tmp_path, monkeypatch):
    def issue(key_id):
        # So near their end that boto3 asks again each time.
        expiry = (datetime.now(UTC) + timedelta(minutes=5)).isoformat()
        keys = {"Version": 1, "AccessKeyId": key_id, "SecretAccessKey": SECRET, "Expiration": expiry}
        (tmp_path / "draft").write_text(json.dumps(keys))
        (tmp_path / "draft").replace(tmp_path / "keys.json")

    (tmp_path / "config").write_text(f"[default]\ncredential_process = cat {shlex.quote(str(tmp_path / 'keys.json'))}")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    for variable in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(variable)
    monkeypatch.setattr(duckdb_access, "_RENEW_EVERY_S", 0.05)
    bucket.write(bucket.root / "file", b"text")
    issue("one-that-the-store-no-longer-knows")
    with connect() as connection, duckdb_access.bucket_access(connection, bucket.root):
        with pytest.raises(Exception, match="403"):
            read_by_duckdb(connection, bucket.root / "file")
        issue(KEY_ID)
        wait_for(
            lambda: KEY_ID in str(connection.sql("FROM duckdb_secrets()").fetchall()), "the new keys", every_s=0.05
        )
        assert read_by_duckdb(connection, bucket.root / "file") == "text"
