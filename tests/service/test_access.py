import http.client
import socket
from contextlib import closing

import pytest

from tests.support.service import PATIENCE_S, running
from ttp_pipeline.service.access import MAX_BODY_BYTES, TOKEN_VARIABLE, Access

TOKEN = "a-token-for-this-test"


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8000", 200),
        ("[::1]", 200),
        ("other.example", 400),
        ("localhost.other.example", 400),
        ("127.0.0.1.other.example:80", 400),
        ("localhost@other.example", 400),
        ("192.0.2.1", 400),
    ],
)
def test_only_loopback_names_are_answered(client, host, status):
    assert [client.request("GET", path, headers={"Host": host}).status_code for path in ("/", "/health")] == [
        status
    ] * 2


def test_another_sites_page_may_link_but_not_call(client):
    def status(destination):
        headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": destination}
        return client.request("GET", "/", headers=headers).status_code

    assert (status("document"), status("empty")) == (200, 403)


def test_a_token_is_needed_on_every_path(study, served):
    with running(study, served, Access(host_names=("trips.example",), token=TOKEN)) as client:
        for path in ("/", "/health", "/openapi.json", "/api/pairs"):
            for wrong in ("", "Bearer", f"Bearer {TOKEN}x", "Bearer æ", "Basic !", "Basic æ", TOKEN):
                assert client.request("GET", path, headers={"Authorization": wrong}).status_code == 401
            assert client.request("GET", path, headers={"Authorization": f"Bearer {TOKEN}", "Host": "trips.example"}).ok
        assert client.upload([]).status_code == 401
        assert client.request("GET", "/", auth=("anyone", TOKEN)).ok


@pytest.mark.parametrize(
    ("options", "token", "message"),
    [
        (("--host", "0.0.0.0"), "", "needs a token"),
        (("--allow-host", "trips.example"), "", "needs a token"),
        ((), "short", "at least 16"),
    ],
)
def test_it_does_not_open_to_other_machines_without_a_good_token(ttp, tmp_path, monkeypatch, options, token, message):
    monkeypatch.setenv(TOKEN_VARIABLE, token)
    outcome = ttp("serve", tmp_path / "absent.toml", *options)
    assert (outcome.status, message in outcome.err) == (2, True)


def test_a_port_in_use_is_explained(ttp, study):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = ttp("serve", study.path, "--port", taken.getsockname()[1])
    assert (outcome.status, "Try another --port" in outcome.err) == (2, True)


@pytest.mark.parametrize("is_chunked", [False, True])
def test_a_large_body_is_refused_before_its_end(client, is_chunked):
    with closing(http.client.HTTPConnection("127.0.0.1", client.port, timeout=PATIENCE_S)) as connection:
        connection.putrequest("POST", "/api/live")
        connection.putheader(*("Transfer-Encoding", "chunked") if is_chunked else ("Content-Length", 10**12))
        connection.endheaders()
        if is_chunked:
            connection.send(b"%x\r\n%b" % (MAX_BODY_BYTES + 1, b" " * (MAX_BODY_BYTES + 1)))
        assert connection.getresponse().status == 413


@pytest.mark.parametrize("megabytes", [5, 60])
@pytest.mark.parametrize("is_chunked", [False, True])
@pytest.mark.parametrize(("host", "status"), [("localhost", 413), ("other.example", 400)])
def test_a_client_that_sends_all_before_it_reads_gets_its_refusal(client, megabytes, is_chunked, host, status):
    chunks = [b" " * 1_000_000] * megabytes
    with closing(http.client.HTTPConnection("127.0.0.1", client.port, timeout=PATIENCE_S)) as connection:
        connection.request("POST", "/api/live", iter(chunks) if is_chunked else b"".join(chunks), {"Host": host})
        reply = connection.getresponse()
        assert (reply.status, b"detail" in reply.read()) == (status, True)
