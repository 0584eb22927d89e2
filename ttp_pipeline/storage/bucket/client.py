"""The S3 client, as the usual `AWS_*` variables set it up, and what its failures mean.

boto3 is imported on first use, so that a run on a folder does not pay for it.
"""

import base64
import hashlib
import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from ttp_pipeline.errors import InputError, TtpError
from ttp_pipeline.storage.offline import VARIABLE as OFFLINE_VARIABLE
from ttp_pipeline.storage.offline import is_offline, require_reachable
from ttp_pipeline.study.storage_path import BucketPath

TIMEOUT_VARIABLE = "TTP_S3_TIMEOUT_S"
PARALLEL_REQUESTS = 8

_USUAL_TIMEOUT_S = 20
_USUAL_ATTEMPTS = 7
_BAD_KEYS = ("InvalidAccessKeyId", "SignatureDoesNotMatch", "InvalidToken")
_WRONG_REGION = ("PermanentRedirect", "AuthorizationHeaderMalformed", "IllegalLocationConstraintException")
_PROXY_VARIABLES = "HTTPS_PROXY, HTTP_PROXY and NO_PROXY"
_STAY = "Published months stay as they were."
_opening = threading.Lock()


class StoreError(TtpError):
    """The object store failed in a way that may pass."""


class ConditionError(InputError):
    """The store does not know a condition on a write."""


class Client(NamedTuple):
    s3: Any
    credentials: Any
    """They renew themselves if they are a role's."""
    endpoint: str | None
    """None for Amazon S3."""
    timeout_s: float
    attempts: int


def client() -> Client:
    """This process's client for the present variables. Call it inside `explained`."""
    prefixes = ("AWS_", TIMEOUT_VARIABLE, OFFLINE_VARIABLE)
    variables = frozenset(item for item in os.environ.items() if item[0].startswith(prefixes) or _is_proxys(item[0]))
    with _opening:
        return _open(os.getpid(), variables)


@lru_cache(maxsize=1)
def _open(_process: int, _variables: object) -> Client:
    import boto3
    import botocore.session
    from botocore.config import Config
    from botocore.exceptions import NoCredentialsError

    timeout_s = _positive(TIMEOUT_VARIABLE, _USUAL_TIMEOUT_S)
    attempts = math.ceil(_positive("AWS_MAX_ATTEMPTS", _USUAL_ATTEMPTS))
    core = botocore.session.get_session()
    if is_offline():
        _keep_offline(core)
    session = boto3.Session(region_name=os.environ.get("AWS_REGION") or None, botocore_session=core)
    if (credentials := session.get_credentials()) is None:
        raise NoCredentialsError
    config = Config(
        connect_timeout=timeout_s,
        read_timeout=timeout_s,
        retries={"mode": "standard", "total_max_attempts": attempts},
        max_pool_connections=4 * PARALLEL_REQUESTS,
        # Many stores refuse the trailing checksums that boto3 would otherwise send.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    try:
        s3 = session.client("s3", config=config)
    except ValueError:
        # Not quoted: it may hold a password.
        raise InputError("AWS_ENDPOINT_URL must be an address such as https://s3.example.org:9000.") from None
    require_reachable(s3.meta.endpoint_url, *_proxies(s3.meta.endpoint_url))
    for operation in ("PutObject", "UploadPart"):
        s3.meta.events.register(f"before-call.s3.{operation}", _add_checksum)
    endpoint = urlsplit(s3.meta.endpoint_url)
    is_amazons = endpoint.netloc in ("s3.amazonaws.com", f"s3.{s3.meta.region_name}.amazonaws.com")
    address = f"{endpoint.scheme}://{endpoint.netloc.rpartition('@')[2]}{endpoint.path.rstrip('/')}"
    return Client(s3, credentials, None if is_amazons else address, timeout_s, attempts)


def _is_proxys(variable: str) -> bool:
    return variable.lower().endswith("_proxy")


def _keep_offline(core: Any) -> None:
    """Roles and single sign-on get their keys through clients of this session. The metadata services do not."""
    core.register("before-send", lambda request, **_: require_reachable(request.url, *_proxies(request.url)))
    # Emptied, not removed: a profile's `credential_source` reaches them outside the chain.
    for provider in ("iam-role", "container-role"):
        core.get_component("credential_provider").get_provider(provider).load = lambda: None
    # `auto` asks the metadata service for the region.
    core.set_config_variable("defaults_mode", "legacy")


def _proxies(url: str) -> list[str]:
    """Those that boto3 or DuckDB may use. DuckDB also heeds ALL_PROXY, and no port in NO_PROXY."""
    from botocore.utils import get_environ_proxies

    address = urlsplit(url)
    proxies = get_environ_proxies(f"{address.scheme}://{address.netloc.removesuffix(f':{address.port}')}")
    return [proxy for scheme, proxy in proxies.items() if scheme in (address.scheme, "all")]


def _add_checksum(params: dict[str, Any], **_: object) -> None:
    """A bucket with Object Lock refuses a write that has none, and every store knows this kind."""
    body, digest = params["body"], hashlib.md5(usedforsecurity=False)
    if isinstance(body, bytes):
        digest.update(body)
    else:
        start = body.tell()
        while block := body.read(1 << 20):
            digest.update(block)
        body.seek(start)
    params["headers"]["Content-MD5"] = base64.b64encode(digest.digest()).decode()


def _positive(variable: str, default: float) -> float:
    try:
        value = float(os.environ.get(variable) or default)
    except ValueError:
        value = 0
    if not 0 < value < math.inf:
        raise InputError(f"{variable} must be a number above 0.")
    return value


def status_of(error: Exception) -> tuple[int, str]:
    """The HTTP status and S3's code for a refused request, or zero and nothing for any other error."""
    reply = getattr(error, "response", None) or {}
    return reply.get("ResponseMetadata", {}).get("HTTPStatusCode", 0), reply.get("Error", {}).get("Code", "")


@contextmanager
def explained(path: BucketPath) -> Iterator[None]:
    """Turn the client's errors into one message. A store's own text is left out, as it may quote the key's id."""
    from botocore import exceptions

    try:
        yield
    except (exceptions.NoCredentialsError, exceptions.PartialCredentialsError):
        raise InputError(
            f"{path}: there are no credentials for the bucket. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or "
            "AWS_PROFILE, or under Airflow TTP_S3_CONNECTION."
        ) from None
    except (exceptions.ProfileNotFound, exceptions.ConfigParseError, exceptions.InvalidRegionError) as error:
        raise InputError(f"{path}: {error}.") from None
    except exceptions.ParamValidationError:
        raise InputError(f"{path}: S3 does not allow this name.") from None
    except exceptions.ClientError as error:
        raise _refusal(path, *status_of(error), is_about_kms="kms" in str(error).lower()) from None
    except exceptions.CredentialRetrievalError as error:
        provider = error.kwargs.get("provider")
        raise StoreError(f"{path}: the credentials could not be fetched from {provider}. {_STAY}") from None
    except exceptions.ProxyConnectionError:
        raise StoreError(
            f"{path}: the proxy cannot be reached, or refuses. Check {_PROXY_VARIABLES}. {_STAY}"
        ) from None
    except exceptions.SSLError:
        raise StoreError(f"{path}: no secure connection to {_store()}. Check it and AWS_CA_BUNDLE. {_STAY}") from None
    except (exceptions.ConnectionError, exceptions.HTTPClientError, exceptions.IncompleteReadError) as error:
        is_slow = isinstance(error, exceptions.ReadTimeoutError | exceptions.ConnectTimeoutError)
        cause = "did not answer in time" if is_slow else "cannot be reached, or broke off"
        raise StoreError(f"{path}: {_store()} {cause}. {_STAY}") from None
    except exceptions.BotoCoreError as error:
        raise StoreError(f"{path}: the S3 client failed with {type(error).__name__}. {_STAY}") from None


def _refusal(path: BucketPath, status: int, code: str, *, is_about_kms: bool) -> TtpError:
    if is_about_kms and status in (400, 403) and "Throttling" not in code:
        return InputError(
            f"{path}: the bucket's KMS key cannot be used ({code}). It must be enabled, and the credentials need "
            "kms:Decrypt on it, and to publish also kms:GenerateDataKey."
        )
    if status == 407:
        return InputError(f"{path}: the proxy refuses its user and password. Check {_PROXY_VARIABLES}.")
    if code == "ExpiredToken":
        return InputError(f"{path}: the temporary credentials have expired. Renew them, or use a profile or a role.")
    if code == "NoSuchBucket":
        return InputError(f"{path}: {_store()} has no bucket {path.bucket!r}. Create it, or check AWS_ENDPOINT_URL.")
    if code in _BAD_KEYS:
        return InputError(
            f"{path}: {_store()} refuses the credentials ({code}). Check AWS_ACCESS_KEY_ID and "
            "AWS_SECRET_ACCESS_KEY, or the Airflow connection."
        )
    if code in _WRONG_REGION:
        return InputError(f"{path}: the bucket is in another region ({code}). Set AWS_REGION.")
    if status in (401, 403) and code != "RequestTimeTooSkewed":
        return InputError(
            f"{path}: {_store()} denies access ({code}). Check that the credentials are right, and that they may "
            "list and read here, and to publish also write and delete."
        )
    return StoreError(f"{path}: {_store()} answered {status} ({code}). {_STAY}")


def _store() -> str:
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    return f"the store at {urlsplit(endpoint).netloc.rpartition('@')[2]}" if endpoint else "S3"
