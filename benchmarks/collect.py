"""The collector at NDW's size beside a bare streaming pass, and the space that a month's archive takes.

Usage: python -m benchmarks.collect [--sections N] [--days N]
"""

import argparse
import gzip
import subprocess
import sys
import tempfile
import threading
import uuid
from datetime import UTC, datetime, timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pyarrow as pa

from ttp_pipeline.sources.archive.records import PollRecord
from ttp_pipeline.sources.archive.store import Archive
from ttp_pipeline.study import load_study

_XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
_START = (
    '<?xml version="1.0" encoding="UTF-8"?><SOAP:Envelope xmlns:SOAP="http://schemas.xmlsoap.org/soap/envelope/">'
    f'<SOAP:Body><d2LogicalModel xmlns="http://datex2.eu/schema/2/2_0" {_XSI}>'
    '<payloadPublication xsi:type="MeasuredDataPublication"><publicationTime>2024-03-05T08:01:00Z</publicationTime>'
)
_SECTION = (
    f'<siteMeasurements {_XSI}><measurementSiteReference id="RWS08_{{0:019d}}" version="3" '
    'targetClass="MeasurementSiteRecord"/><measurementTimeDefault>2024-03-05T08:00:00Z</measurementTimeDefault>'
    '<measuredValue index="1"><measuredValue><basicData xsi:type="TravelTimeData"><travelTimeType>reconstituted'
    '</travelTimeType><travelTime accuracy="100.0" numberOfInputValuesUsed="{2}" supplierCalculatedDataQuality="100.0">'
    "<duration>{1:.3f}</duration></travelTime></basicData><measuredValueExtension><measuredValueExtended>"
    "<basicDataReferenceValue><referenceValueType>staticReferenceValue</referenceValueType><travelTimeData>"
    '<travelTime accuracy="100.0" supplierCalculatedDataQuality="100.0"><duration>30.0</duration></travelTime>'
    "</travelTimeData></basicDataReferenceValue>"
    "</measuredValueExtended></measuredValueExtension></measuredValue></measuredValue></siteMeasurements>"
)
_END = "</payloadPublication></d2LogicalModel></SOAP:Body></SOAP:Envelope>"
_TIMED = "import gzip, pathlib, sys, time\n{}\nstart = time.process_time()\n{}\nprint(time.process_time() - start)"
_BARE = """for _, element in etree.iterparse(gzip.open(sys.argv[1]), tag="{*}siteMeasurements"):
    element.clear()
    while element.getprevious() is not None:
        del element.getparent()[0]"""
_WATCH = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)"""
_PASSES = {
    "Bare `iterparse`, which reads no value": _TIMED.format("from lxml import etree", _BARE),
    "The reader": _TIMED.format(
        "import pandas\nfrom ttp_pipeline.sources.feeds.datex2.readings import read_reply\n"
        "from ttp_pipeline.sources.tables.containers import unpack",
        'read_reply(next(unpack(pathlib.Path(sys.argv[1]), "reply")), {})',
    ),
}
_LINKS, _POLLS_A_DAY, _REPEATS = 1000, 288, 3


def main(arguments: list[str] | None = None) -> None:
    """Print one Markdown table, and the archive's size."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.collect", description=__doc__)
    parser.add_argument("--sections", type=int, default=80_000)
    parser.add_argument("--days", type=int, default=31)
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as folder:
        _time_reading(Path(folder), options.sections)
        if options.days:
            size_mb = _archive_bytes(Path(folder), options.days) / 1e6
            print(f"\n{options.days} days of five-minute polls of {_LINKS:,} links take {size_mb:.1f} MB.")


def _time_reading(folder: Path, sections: int) -> None:
    generator, reply = np.random.default_rng(0), folder / "reply.xml.gz"
    with gzip.open(reply, "wt", 1) as stream:
        size = stream.write(_START)
        for values in zip(
            range(sections), generator.uniform(5, 200, sections), generator.integers(1, 99, sections), strict=True
        ):
            size += stream.write(_SECTION.format(*values))
        stream.write(_END)
    print(f"| {sections:,} sections, {size / 1e6:.0f} MB | CPU seconds | Ratio | Peak MB |\n|---|--:|--:|--:|")
    runs = [[_run("-c", code, str(reply)) for code in _PASSES.values()] for _ in range(_REPEATS)]
    rows = {name: min((float(out), mb) for out, _, mb in own) for name, *own in zip(_PASSES, *runs, strict=True)}
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_QuietFiles, directory=str(folder))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        (folder / "links.csv").write_text("link_id,geometry\n")
        study = _study(folder / "large.toml", f"http://127.0.0.1:{server.server_port}/{reply.name}")
        rows["All of `ttp collect --once`, with its start"] = _run(
            "-m", "ttp_pipeline", "collect", str(study), "--once"
        )[1:]
        server.shutdown()
    bare_s = next(iter(rows.values()))[0]
    for name, (cpu_s, peak_mb) in rows.items():
        print(f"| {name} | {cpu_s:.2f} | {cpu_s / bare_s:.2f} | {peak_mb:.0f} |", flush=True)


class _QuietFiles(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


def _run(*arguments: str) -> tuple[str, float, float]:
    """A Python's output, CPU seconds and peak megabytes. A small one starts it: a child inherits its parent's peak."""
    lines = subprocess.check_output([sys.executable, "-c", _WATCH, sys.executable, *arguments], text=True).splitlines()
    cpu_s, peak_mb = map(float, lines[-1].split())
    return lines[0], cpu_s, peak_mb


def _study(path: Path, url: str) -> Path:
    traffic = '[traffic]\nformat = "datex2"\nlinks = "links.csv"'
    path.write_text(f'name = "a"\ntimezone = "UTC"\nwarehouse = "{path.stem}"\n{traffic}\n[collect]\nurl = "{url}"\n')
    return path


def _archive_bytes(folder: Path, days: int) -> int:
    """Times to a millisecond and counts, both at random, which pack worse than real ones."""
    archive, generator = (
        Archive(load_study(_study(folder / "month.toml", "http://127.0.0.1/"))),
        np.random.default_rng(0),
    )
    link_ids, usual_s = pa.array([f"RWS08_{n:019d}" for n in range(_LINKS)]), generator.uniform(20, 400, _LINKS)
    for poll in range(days * _POLLS_A_DAY):
        at = datetime(2024, 3, 1, tzinfo=UTC) + timedelta(minutes=5 * poll)
        rows = {
            "link_id": link_ids,
            "time": pa.repeat(pa.scalar(at), _LINKS),
            "travel_time_s": (usual_s * generator.lognormal(0, 0.2, _LINKS)).round(3),
            "samples": generator.integers(1, 99, _LINKS).astype(float),
        }
        record = PollRecord(poll_id=uuid.uuid4().hex[:12], polled_at=at, outcome="stored", oldest_at=at, newest_at=at)
        archive.add(record, pa.table(rows))
        if poll % _POLLS_A_DAY == 0:
            archive.compact({at.date()})
    return sum(archive.sizes("readings").values())


if __name__ == "__main__":
    main()
