import pytest

from ttp_pipeline.solver.hierarchy import shared


@pytest.fixture(autouse=True)
def hierarchy_on_small_graphs(monkeypatch):
    """Graphs that an oracle can solve are too small to be given one."""
    monkeypatch.setattr(shared, "LEAST_ARCS", 0)
    monkeypatch.setattr(shared, "PER_SEARCHED_ARC", (1e9, 0))
