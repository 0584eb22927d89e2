"""The package stays small enough to take in at a glance. `make lint` checks its imports."""

import re
from collections import Counter

from ttp_pipeline.resources import PACKAGE_FOLDER


def test_the_package_has_at_most_18_entries():
    entries = [path.name for path in PACKAGE_FOLDER.iterdir() if not path.name.startswith((".", "__", "py.typed"))]
    assert len(entries) <= 18, entries


def test_no_folder_has_more_than_20_modules():
    ((folder, modules),) = Counter(path.parent for path in PACKAGE_FOLDER.rglob("*.py")).most_common(1)
    assert modules <= 20, folder


def test_no_class_name_means_two_things():
    sources = (path.read_text(encoding="utf-8") for path in PACKAGE_FOLDER.rglob("*.py"))
    counts = Counter(name for source in sources for name in re.findall(r"^class ([A-Z]\w*)", source, re.MULTILINE))
    assert [name for name, count in counts.items() if count > 1] == []
