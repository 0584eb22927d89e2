"""The manual's examples run and print what it shows, its reference pages are current, and it names every key."""

import inspect
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import get_args, get_type_hints

import duckdb
import pyogrio
import pytest

import ttp_pipeline
from docs import generate
from ttp_pipeline.study.load import study_keys
from ttp_pipeline.study.model import StudySettings
from ttp_pipeline.study.section import Section

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These need the network or a server, or would run the tests themselves. Other tests cover them.
NOT_RUN_HERE = re.compile(
    r"^(make|source|curl|docker|airflow|ttp airflow|ttp serve|ttp init --preset|pip|python -m benchmarks)\b"
    r"|from airflow|s3://",
    re.M,
)
RUN_ON_THE_DEMO = ["tutorial.md", "reference/python.md", "how-to/analyse.md", "how-to/advice.md", "how-to/trips.md"]
RUN_ON_THE_DEMO += [f"how-to/{job}.md" for job in ("corridors", "before-and-after", "reach", "cost", "export")]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", text_of(page), re.M | re.S)
    return [(language, code) for language, code in found if language in languages]


def test_every_study_key_has_a_meaning_and_its_shown_default_is_the_real_one():
    rows = re.findall(r"^\| `([\w.]+)` \| (.*) \| (.*) \|$", generate.page_text("keys.md"), re.M)
    assert sorted(key for key, meaning, _ in rows if meaning) == sorted(study_keys())
    required = 'name = "example"\ntimezone = "UTC"\n'
    shown = "".join(f"{key} = {default.strip('`')}\n" for key, _, default in rows if default.startswith("`"))
    spelled_out, bare = (StudySettings.model_validate(tomllib.loads(text)) for text in (required + shown, required))
    assert spelled_out.model_dump() == bare.model_dump()


def public_calls(thing):
    """Each public function of an exported name, with what holds its docstring."""
    constructor = [(thing.__init__ if inspect.isclass(thing) else thing, thing)] if generate.is_called(thing) else []
    return constructor + [(member, member) for member in generate.members(thing).values()]


def our_types(annotation):
    is_ours = inspect.isclass(annotation) and annotation.__module__.startswith("ttp_pipeline")
    return {annotation} if is_ours else set().union(*map(our_types, get_args(annotation)))


@pytest.mark.parametrize("name", ttp_pipeline.__all__)
def test_every_type_in_a_public_signature_is_exported(name):
    thing = getattr(ttp_pipeline, name)
    functions = [function for function, _ in public_calls(thing)]
    functions += [thing.__init__] if inspect.isfunction(vars(thing).get("__init__")) else []
    annotations = [kind for function in functions for kind in get_type_hints(function).values()]
    used = set().union(*map(our_types, [*annotations, *generate.field_types(thing).values()]))
    # A study's sections are documented as keys.
    hidden = [kind for kind in used if kind is not getattr(ttp_pipeline, kind.__name__, None)]
    assert [kind for kind in hidden if not issubclass(kind, Section)] == []


@pytest.mark.parametrize("name", ttp_pipeline.__all__)
def test_every_public_name_and_parameter_is_described(name):
    thing = getattr(ttp_pipeline, name)
    assert not thing.__doc__.startswith(f"{name}("), "This is the docstring that Python makes up."
    for function, described in public_calls(thing):
        parameters = inspect.signature(function).parameters.keys() - {"self"}
        listed = set(re.findall(r"^ +(\w+): ", described.__doc__, re.M))
        assert listed == parameters if listed else parameters <= set(re.findall(r"`(\w+)`", described.__doc__))
        assert "Returns:" in described.__doc__ or not listed or inspect.isclass(described)


@pytest.mark.parametrize("name", generate.PAGES)
def test_generated_pages_are_current(name):
    assert text_of(generate.FOLDER / name) == generate.page_text(name), "Run `make docs`."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_settings_load(page):
    # `d[j](v)` in a formula is no link.
    for target, anchor in re.findall(r"(?<!\[j)\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(linked), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
    for _, code in blocks(page, "toml"):
        StudySettings.model_validate({"name": "example", "timezone": "UTC"} | tomllib.loads(code))
    assert "@@" not in text_of(page)


def run_examples(page, folder):
    """Run a page's shell, Python and SQL in `folder`, and return how many examples that was.

    A `text` block that follows an example is its output.
    """
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    count, printed = 0, None
    for language, code in blocks(page, "sh", "python", "sql", "text"):
        if language == "text" and printed is not None:
            assert printed.replace(f"{folder}/", "").split() == code.split(), printed
        printed = None
        if language == "text" or NOT_RUN_HERE.search(code):
            continue
        count += 1
        if language == "sql":
            with duckdb.connect(folder / "demo" / "warehouse" / "ttp.duckdb", read_only=True) as connection:
                assert connection.execute(code).fetchall(), code
            continue
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=folder, env=os.environ | path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, f"{code}\n{done.stderr}"
        printed = done.stdout
    return count


@pytest.mark.slow
def test_the_tutorial_and_the_examples_that_use_its_town(tmp_path):
    shutil.copytree(ROOT / "sql", tmp_path / "sql")
    for page in RUN_ON_THE_DEMO:
        assert run_examples(f"docs/{page}", tmp_path) > 0, page
    assert (tmp_path / "demo" / "warehouse" / "reports" / "2024-03.html").is_file()

    own = shutil.copytree(tmp_path / "demo" / "inputs", tmp_path / "own")
    assert run_examples("docs/how-to/own-data.md", own) == 5
    assert {"matches.gpkg", "march.html"} <= {path.name for path in own.iterdir()}
    assert run_examples("docs/how-to/repair-matches.md", own) == 2
    assert pyogrio.read_dataframe(own / "matches.gpkg", "link_matches").reason.eq("excluded").sum() == 1
