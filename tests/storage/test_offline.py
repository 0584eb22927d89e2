"""Nothing is sent from here: the guard is checked on addresses alone, and with every look-up replaced by a failure."""

import hashlib
import json
import socket

import pytest

from ttp_pipeline.errors import InputError, TtpError
from ttp_pipeline.sources.download.session import open_session
from ttp_pipeline.storage.bucket.client import client
from ttp_pipeline.storage.bucket.duckdb_access import bucket_access
from ttp_pipeline.storage.database import connect
from ttp_pipeline.storage.offline import require_reachable
from ttp_pipeline.study.storage_path import BucketPath


@pytest.fixture
def no_sockets(monkeypatch):
    def fail(*arguments, **_):
        pytest.fail(f"the network was used: {arguments}")

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    monkeypatch.setattr(socket.socket, "connect", fail)


@pytest.mark.parametrize("url", ["http://127.0.0.1:1/a", "http://localhost/", "https://[::1]:9/", "127.8.0.1:3128"])
def test_loopback_is_allowed(url):
    assert require_reachable(url) is None


@pytest.mark.parametrize(
    "url", ["http://localhost.invalid/", "http://127.0.0.1@feed.invalid/", "http://[", "x.invalid:1"]
)
def test_anything_else_is_refused_unless_the_variable_is_off(url, monkeypatch):
    with pytest.raises(InputError, match="TTP_OFFLINE"):
        require_reachable(url)
    monkeypatch.setenv("TTP_OFFLINE", "0")
    assert require_reachable(url) is None


def test_a_server_and_a_proxy_are_refused_before_any_look_up(no_sockets):
    with open_session() as session:
        with pytest.raises(InputError, match=r"feed\.invalid is not contacted"):
            session.get("https://user:secret@feed.invalid/a?key=secret")
        with pytest.raises(InputError, match=r"proxy\.invalid is not contacted"):
            session.get("http://127.0.0.1:1/", proxies={"http": "http://user:secret@proxy.invalid:3128"})


def test_a_store_is_refused_before_any_look_up(no_sockets, monkeypatch):
    for name, value in {"ENDPOINT_URL": "https://s3.invalid", "ACCESS_KEY_ID": "a", "SECRET_ACCESS_KEY": "b"}.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    with pytest.raises(InputError, match=r"s3\.invalid is not contacted"):
        client()


ROLE = "role_arn = arn:aws:iam::123456789012:role/planner"
SIGN_ON = "sso_start_url = start\nsso_region = eu-west-1\nsso_account_id = 123456789012\nsso_role_name = planner"
KEYS = "aws_access_key_id = a\naws_secret_access_key = b"


@pytest.fixture
def open_bucket(no_sockets, tmp_path, monkeypatch):
    """Gives DuckDB a profile's keys, and sends no query. Each service's address is replaced by a name of no host."""
    (tmp_path / "token").write_text("token")
    cached = tmp_path / f"{hashlib.sha1(b'start').hexdigest()}.json"
    cached.write_text(json.dumps({"accessToken": "token", "expiresAt": "2999-01-01T00:00:00Z"}))
    monkeypatch.setattr("botocore.credentials.SSOProvider._SSO_TOKEN_CACHE_DIR", str(tmp_path))
    monkeypatch.chdir(tmp_path)

    def open_bucket(profile, **variables):
        (tmp_path / "config").write_text(f"[default]\nregion = eu-west-1\n{profile}\n[profile keys]\n{KEYS}")
        usual = {
            "AWS_CONFIG_FILE": str(tmp_path / "config"),
            "AWS_ENDPOINT_URL": "https://keys.invalid",
            "AWS_ENDPOINT_URL_S3": "http://127.0.0.1:1",
            "AWS_EC2_METADATA_DISABLED": "false",
            "AWS_EC2_METADATA_SERVICE_ENDPOINT": "http://machine.invalid",
            "AWS_CONTAINER_CREDENTIALS_FULL_URI": "https://container.invalid",
        }
        for name, value in (usual | variables).items():
            monkeypatch.setenv(name, value)
        with connect() as connection, bucket_access(connection, BucketPath("results")):
            return connection.sql("SELECT name FROM duckdb_secrets()").fetchall()

    return open_bucket


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ("", "there are no credentials"),
        (f"{ROLE}\ncredential_source = Ec2InstanceMetadata", "could not be fetched from Ec2InstanceMetadata"),
        (f"{ROLE}\ncredential_source = EcsContainer", "could not be fetched from EcsContainer"),
        (f"{ROLE}\nsource_profile = keys", "keys.invalid is not contacted"),
        (f"{ROLE}\nweb_identity_token_file = token", "keys.invalid is not contacted"),
        (SIGN_ON, "keys.invalid is not contacted"),
    ],
)
def test_no_source_of_credentials_is_asked(open_bucket, profile, message):
    with pytest.raises(TtpError, match=message):
        open_bucket(profile)


def test_the_machines_region_is_not_asked_for(open_bucket):
    assert open_bucket(f"{KEYS}\ndefaults_mode = auto") == [("warehouse",)]


@pytest.mark.parametrize(
    "variables",
    [
        {"AWS_ENDPOINT_URL_S3": "https://s3.invalid"},
        {"http_proxy": "http://proxy.invalid", "no_proxy": ""},
        {"all_proxy": "http://proxy.invalid", "no_proxy": ""},
        {"http_proxy": "http://proxy.invalid", "no_proxy": "127.0.0.1:1"},
    ],
)
def test_duckdb_is_given_no_store_or_proxy_elsewhere(open_bucket, variables):
    with pytest.raises(InputError, match="invalid is not contacted"):
        open_bucket(KEYS, **variables)


def test_a_query_fetches_nothing(town, ttp, server):
    """DuckDB's sockets are not Python's, so the address is that of a server of our own, which sees no request."""
    for sql in (f"FROM '{server.url}/a.csv'", f"FROM st_read('/vsicurl/{server.url}/a.json')"):
        assert ttp("query", town.study.path, sql).status == 2
    assert "TTP_OFFLINE" in ttp("query", town.study.path, f"INSTALL a FROM '{server.url}'").err
    assert server.seen == []
    assert ttp("query", town.study.path, f"FROM '{town.study.folder}/inputs/pairs.csv'").status == 0
