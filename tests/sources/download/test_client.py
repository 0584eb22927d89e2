import base64
import gzip
import hashlib
import io
import logging
import random
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from tests.support.loopback import ERROR_PAGE, IMPATIENT, answer, cut_off, gzipped, hang_up, serve, stall, study_with
from ttp_pipeline.errors import DownloadError, InputError
from ttp_pipeline.sources.download import AbsentError, Request, open_downloader

DATA = random.Random(1).randbytes(1500).hex().encode()
HASTY = IMPATIENT.replace("timeout_s = 20", "timeout_s = 0.4")


@pytest.fixture
def fetch(server, tmp_path):
    server.content["/a.csv"] = DATA

    def run(url=f"{server.url}/a.csv", download=IMPATIENT):
        with open_downloader(study_with(tmp_path, download=download)) as downloader:
            return downloader.current_file(Request(url))

    return run


def cached(tmp_path):
    return [path for path in tmp_path.glob("warehouse/**/*") if path.is_file()]


def whole_zip():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("a.csv", DATA)
    return buffer.getvalue()


def trickle(handler):
    serve(handler, 1)
    while not handler.server.stopping.wait(0.05):
        handler.wfile.write(DATA[:1])


FAULTS = {
    "500": answer(500),
    "429": answer(429),
    "hang-up": hang_up,
    "error page": ERROR_PAGE,
    "bucket's error": answer(200, b'<?xml version="1.0"?>\n<Error><Code>SlowDown</Code></Error>'),
    "cut off": cut_off(100),
    "cut off at the start": answer(200, Content_Length=None),
    "cut-off chunks": answer(200, b"5\r\nabcde\r\n", Transfer_Encoding="chunked", Content_Length=None),
    "cut-off gzip encoding": gzipped(100),
    "unframed gzip encoding": answer(200, gzip.compress(DATA)[:99], Content_Encoding="gzip", Content_Length=None),
    "half a zip": answer(200, whole_zip()[:999]),
    "half a gzip": answer(200, gzip.compress(DATA)[:999]),
    "half a Parquet file": answer(200, b"PAR1\x15" + DATA),
    "stall": stall(),
    "stall in the body": stall(100),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_is_survived(server, fetch, fault):
    server.faults["/a.csv"] = [FAULTS[fault]]
    file = fetch(download=HASTY.replace("attempts = 3", "attempts = 9") if "stall" in fault else IMPATIENT)
    assert (file.path.read_bytes(), file.sha256) == (DATA, hashlib.sha256(DATA).hexdigest())


@pytest.mark.parametrize("fault", [*FAULTS, "trickle"])
def test_a_lasting_fault_is_tried_a_bounded_number_of_times_and_never_cached(server, fetch, tmp_path, fault):
    server.sends_etag = False
    server.faults["/a.csv"] = [FAULTS.get(fault, trickle)] * 9
    with pytest.raises(DownloadError, match=r"/a\.csv: .*tried 3 times"):
        fetch(download=HASTY)
    assert cached(tmp_path) == []


@pytest.mark.parametrize(
    ("status", "kind"),
    [(404, AbsentError), (410, AbsentError), (204, AbsentError), (403, InputError), (400, InputError)],
)
def test_a_clear_answer_is_not_asked_for_twice(server, fetch, status, kind):
    server.content["/a.csv"] = answer(status)
    with pytest.raises(kind, match=f"answered {status}") as raised:
        fetch()
    assert (raised.type, len(server.seen)) == (kind, 1)


def test_waits_double_and_honour_retry_after(server, fetch, sleeps):
    in_two_minutes = format_datetime(datetime.now(UTC) + timedelta(seconds=120), usegmt=True)
    server.faults["/a.csv"] = [
        answer(500),
        answer(503, Retry_After="soon"),
        answer(429, Retry_After=17),
        answer(429, Retry_After=in_two_minutes),
    ]
    assert fetch(download="").path.read_bytes() == DATA
    assert sleeps == [1, 2, 17, pytest.approx(110, abs=10)]


def test_a_rate_limit_that_names_no_wait_gets_a_long_one(server, fetch, sleeps):
    server.faults["/a.csv"] = [answer(429)] * 4
    assert fetch(download="").path.read_bytes() == DATA
    assert sleeps == [30, 60, 120, 240]


def test_max_wait_s_caps_our_waits_and_the_servers(server, fetch, sleeps):
    server.faults["/a.csv"] = [answer(429), answer(503, Retry_After=10), answer(503, Retry_After=11)]
    with pytest.raises(DownloadError, match="asks for a wait of 11 s"):
        fetch(download="[download]\nmax_wait_s = 10")
    assert sleeps == [10, 10]


def test_a_wait_beyond_the_limit_fails_instead_of_asking_early(server, fetch, sleeps):
    server.faults["/a.csv"] = [answer(429, Retry_After=86_400)]
    with pytest.raises(DownloadError, match="asks for a wait of 86400 s"):
        fetch()
    assert (sleeps, len(server.seen)) == ([], 1)


@pytest.mark.parametrize("sends_etag", [True, False])
def test_a_cut_off_body_is_resumed(server, fetch, sends_etag):
    server.sends_etag = sends_etag
    server.faults["/a.csv"] = [cut_off(1000), cut_off(500)]
    assert fetch().path.read_bytes() == DATA
    assert [seen.headers["Range"] for seen in server.seen] == [None, "bytes=1000-", "bytes=1500-"]


@pytest.mark.parametrize("now", [DATA, DATA[::-1]], ids=["unchanged", "corrected"])
def test_the_next_run_resumes_only_the_same_version(server, fetch, tmp_path, now):
    server.faults["/a.csv"] = [cut_off(100)] * 3
    with pytest.raises(DownloadError):
        fetch()
    server.content["/a.csv"] = now
    assert fetch().path.read_bytes() == now
    assert server.seen[-1].headers["Range"] == "bytes=300-"
    assert sorted(path.suffix for path in cached(tmp_path)) == [".csv", ".json"]


@pytest.mark.parametrize(
    "reply",
    [
        answer(206, b"x" * 2900, ETag='"newer"', Content_Range="bytes 100-2999/3000"),
        answer(206, DATA[200:], Content_Range="bytes 200-2999/3000"),
        answer(416),
        answer(200, DATA),
    ],
    ids=["another version", "another range", "no such range", "range ignored"],
)
def test_parts_that_do_not_belong_together_are_never_joined(server, fetch, reply):
    server.faults["/a.csv"] = [cut_off(100), reply]
    assert fetch().path.read_bytes() == DATA


def test_redirects_and_gzip_encoding(server, fetch):
    server.content |= {"/old": answer(302, Location="/a.csv"), "/loop": answer(302, Location="/loop")}
    server.faults["/a.csv"] = [gzipped()]
    assert fetch(f"{server.url}/old").path.read_bytes() == DATA
    with pytest.raises(DownloadError, match="redirects"):
        fetch(f"{server.url}/loop")


def test_data_that_is_labelled_as_html_is_still_data(server, fetch):
    server.content["/a.csv"] = answer(200, DATA, Content_Type="text/html")
    assert fetch().path.read_bytes() == DATA


def test_a_cached_file_is_revalidated_and_a_correction_leaves_the_old_one_alone(server, fetch):
    first = fetch()
    assert fetch() == first
    assert server.seen[-1].headers["If-None-Match"]
    server.content["/a.csv"] = b"corrected"
    assert (fetch().path.read_bytes(), first.path.read_bytes()) == (b"corrected", DATA)


def test_last_modified_revalidates_too(server, fetch):
    stamp = "Tue, 01 Apr 2014 00:00:00 GMT"
    server.faults["/a.csv"] = [answer(200, b"first", Last_Modified=stamp), answer(304)]
    assert fetch() == fetch()
    assert server.seen[-1].headers["If-Modified-Since"] == stamp


@pytest.mark.parametrize("fault", [None, answer(404), answer(500), ERROR_PAGE], ids=["offline", "404", "500", "page"])
def test_the_cached_copy_serves_with_a_warning(server, fetch, caplog, fault):
    first = fetch()
    server.content["/a.csv"] = fault
    if fault is None:
        server.stop()
    assert fetch() == first
    assert "Using what was downloaded" in caplog.text


def test_a_damaged_cache_is_downloaded_again(fetch):
    fetch().path.write_bytes(b"rot")
    assert fetch().path.read_bytes() == DATA


def test_runs_that_want_one_url_at_once_download_it_once(server, tmp_path):
    server.content["/a.csv"] = DATA
    study = study_with(tmp_path)

    def run(_):
        with open_downloader(study) as downloader:
            return downloader.current_file(Request(f"{server.url}/a.csv")).path.read_bytes()

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(run, range(6))) == [DATA] * 6
    assert sum("If-None-Match" not in seen.headers for seen in server.seen) == 1


@pytest.mark.parametrize(
    "reply",
    [
        answer(200, DATA),
        answer(200, DATA, Content_Length=None),
        answer(200, gzip.compress(b"0" * 9999), Content_Encoding="gzip"),
    ],
    ids=["declared", "undeclared", "compressed"],
)
def test_the_limit_on_size(server, fetch, tmp_path, reply):
    server.content["/a.csv"] = reply
    with pytest.raises(InputError, match="max_size_gb"):
        fetch(download="[download]\nmax_size_gb = 0.000001")
    assert cached(tmp_path) == []


def echo(handler):
    handler.send(400, handler.path.encode())


@pytest.mark.parametrize("fault", [answer(404), answer(500), cut_off(9), hang_up, echo, "offline", "bad port"])
def test_secrets_reach_the_server_and_nothing_else(server, fetch, tmp_path, caplog, monkeypatch, fault):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("TOKEN", "hush3")
    url = server.url.replace("//", "//ann:hush1@") + "/${TOKEN}/a.csv?key=hush2"
    server.content["/hush3/a.csv"] = DATA
    shown = [repr(fetch(url))]
    assert server.seen[0].fields == {"key": "hush2"}
    assert base64.b64decode(server.seen[0].headers["Authorization"].split()[1]) == b"ann:hush1"

    if fault == "offline":
        server.stop()
    server.faults["/hush3/a.csv"] = [fault] * 3
    with pytest.raises((InputError, DownloadError)) as raised:
        fetch(url.replace("127.0.0.1:", "127.0.0.1:x") if fault == "bad port" else f"{url}&other=hush4")
    error = raised.value
    while error:
        shown.append(repr(error))
        error = error.__context__
    shown += [caplog.text, *(f"{path.name} {path.read_text()}" for path in cached(tmp_path))]
    assert "hush" not in "".join(shown)
