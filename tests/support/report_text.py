"""Read a report without a browser."""

import base64
import gzip
import html
import json
import re


def embedded(path):
    packed = re.search(r'id="data">(.*?)</script>', path.read_text(encoding="utf-8"))[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def markup(path):
    return path.read_text(encoding="utf-8").partition("<body>")[2].partition("</main>")[0]


def prose(path):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup(path))).split())
