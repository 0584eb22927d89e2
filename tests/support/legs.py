import numpy as np

from ttp_pipeline.traffic import Paths


def paths_over(first, rows, scales=1.0):
    """Paths whose legs are a metre long. `scales` has a value for each leg, or one for all."""
    legs = np.array(rows, np.int32)
    return Paths(np.array(first, np.int64), legs, np.ones(len(legs)) * scales, np.ones(len(legs)))
