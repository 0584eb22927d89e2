"""The package stays small enough to take in at a glance, and the tests mirror it. `make lint` checks its imports."""

import re
from collections import Counter
from pathlib import Path

from ttp_pipeline.resources import PACKAGE_FOLDER

TESTS = Path(__file__).parent
TEST_FILES = [path.relative_to(TESTS) for path in sorted(TESTS.rglob("*.py"))]


def in_tests(pattern):
    """Each match in the tests and their helpers, with its file."""
    texts = {path: (TESTS / path).read_text(encoding="utf-8") for path in TEST_FILES}
    return [(found, path) for path, text in texts.items() for found in re.findall(pattern, text, re.MULTILINE)]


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


def test_the_folders_of_tests_mirror_the_package():
    tested = {path.parent for path in TEST_FILES if path.name.startswith("test_")}
    others = {folder.as_posix() for folder in tested if not (PACKAGE_FOLDER / folder / "__init__.py").exists()}
    assert others == {"benchmarks", "dags", "docker", "released"}
    parts = {path.parent.name for path in PACKAGE_FOLDER.glob("*/__init__.py")}
    assert parts - {folder.parts[0] for folder in tested if folder.parts} == set()


def test_helpers_are_in_support():
    helpers = [path for path in TEST_FILES if not path.name.startswith(("test_", "conftest."))]
    assert [path for path in helpers if path.parts[0] not in ("support", "released")] == []
    assert in_tests(r"^ *(?:from|import) tests\.(?!support|released).*") == []


def test_no_fixture_is_defined_twice():
    counts = Counter(name for name, _ in in_tests(r"^@pytest\.fixture.*\ndef (\w+)"))
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_test_uses_a_private_name_of_the_solver():
    sources = "".join(path.read_text(encoding="utf-8") for path in (PACKAGE_FOLDER / "solver").rglob("*.py"))
    private = set(re.findall(r"(?:self\.|def |class |^)(_[a-zA-Z]\w*)", sources, re.MULTILINE))
    assert [use for use in in_tests(r"(?:(?<!self)\.|import |, \")(_[a-zA-Z]\w*)") if use[0] in private] == []
