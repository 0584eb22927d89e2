"""Let DuckDB read a bucket."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import ceil
from typing import Any
from urllib.parse import urlsplit

from ttp_pipeline.errors import TtpError
from ttp_pipeline.storage.bucket.client import Client, StoreError, client, explained
from ttp_pipeline.storage.database import Connection, literal, load_extension
from ttp_pipeline.storage.repeating import repeating
from ttp_pipeline.study.storage_path import BucketPath

_RENEW_EVERY_S = 30
"""boto3 fetches new temporary credentials when it is asked within 15 minutes of their end."""


@contextmanager
def bucket_access(connection: Connection, folder: BucketPath) -> Iterator[None]:
    """Give a connection the client's endpoint and credentials, for one prefix and in memory only."""
    with explained(folder):
        access = client()
    load_extension(connection, "httpfs")
    connection.execute(
        f"SET http_timeout = {ceil(access.timeout_s)}; SET http_retries = {access.attempts - 1};"
        "SET http_retry_backoff = 2; SET http_retry_wait_ms = 250;"
        # A published object never changes, so what has been read once need not be asked for again.
        "SET enable_external_file_cache = true; SET enable_http_metadata_cache = true"
    )
    _leave_proxies_to_curl(connection)
    if bundle := os.environ.get("AWS_CA_BUNDLE"):
        connection.execute(f"SET ca_cert_file = {literal(bundle)}")
    try:
        with _current_secret(connection, access, folder):
            yield
    except Exception as error:
        # Arrow and our commands wrap DuckDB's error, but keep its text. The lines after this one quote the key's id.
        if failure := re.search(r"\b(?:HTTP|IO) Error: .*\bHTTP\b.*", str(error)):
            raise StoreError(f"{folder}: the tables could not be read from the store. {failure[0]}") from None
        raise


def _leave_proxies_to_curl(connection: Connection) -> None:
    """DuckDB copies HTTP_PROXY into a setting that takes only `host:port`, and quotes anything else in its error.

    Without that setting, its curl reads the variables as boto3 does, except that it wants `http_proxy` in lower case.
    """
    connection.execute("SET http_proxy = ''")
    if proxy := os.environ.get("HTTP_PROXY"):
        os.environ.setdefault("http_proxy", proxy)


@contextmanager
def _current_secret(connection: Connection, access: Client, folder: BucketPath) -> Iterator[None]:
    """DuckDB holds a copy of the keys, which is replaced whenever temporary ones are renewed."""
    given = None

    def give_keys(to: Connection) -> None:
        nonlocal given
        with explained(folder):
            keys = access.credentials.get_frozen_credentials()
        if keys != given:
            secret = _secret(access, folder, keys)
            options = ", ".join(f"{name} ?" for name in secret)
            to.execute(f"CREATE OR REPLACE TEMPORARY SECRET warehouse (TYPE s3, {options})", list(secret.values()))
            given = keys

    give_keys(connection)
    if not hasattr(access.credentials, "refresh_needed"):
        yield
        return

    def renew() -> None:
        # The old keys may still hold, and a query says so if they do not. boto3 raises RuntimeError on stale ones.
        with suppress(TtpError, RuntimeError):
            give_keys(cursor)

    with connection.cursor() as cursor, repeating(renew, _RENEW_EVERY_S):
        yield


def _secret(access: Client, folder: BucketPath, keys: Any) -> dict[str, str]:
    region = access.s3.meta.region_name
    secret = {
        "SCOPE": f"{folder}/",
        "KEY_ID": keys.access_key,
        "SECRET": keys.secret_key,
        "SESSION_TOKEN": keys.token or "",
        "REGION": "us-east-1" if region in (None, "aws-global") else region,
    }
    if access.endpoint:
        address = urlsplit(access.endpoint)
        secret |= {"ENDPOINT": address.netloc + address.path, "USE_SSL": str(address.scheme == "https").lower()}
    if access.endpoint or "." in folder.bucket:
        secret["URL_STYLE"] = "path"
    return secret
