import gc

from tests.support.small_town import SmallTown
from ttp_pipeline.traffic import MonthTimes


def test_no_batch_leaves_its_times_to_the_garbage_collector(tmp_path):
    """Workers collect seldom, so whatever a cycle holds piles up batch after batch."""

    def alive():
        return sum(type(each) is MonthTimes for each in gc.get_objects())

    town = SmallTown(tmp_path, k=[1], hours=[8])
    # The first run may compile, and Numba's own cycles then hold the arguments.
    town.run()
    town.set("solve", "k = [2]")
    gc.collect()
    gc.disable()
    try:
        before = alive()
        town.run()
        assert alive() == before
    finally:
        gc.enable()
