"""A row of links along one road, with seeded traffic, estimated without any file."""

from functools import cache

import numpy as np

from ttp_pipeline.months import Month
from ttp_pipeline.steps.estimate.looks import Estimates
from ttp_pipeline.steps.estimate.readings import Readings
from ttp_pipeline.steps.estimate.surroundings import LinkSettings
from ttp_pipeline.study.day_types import Calendar
from ttp_pipeline.traffic import Clock

MONTH = Month(2023, 2)
DAY = 96


@cache
def february(region=None):
    return Clock.of(MONTH, "UTC", Calendar(region)).part(slice(-DAY))


def at(day, hour=0):
    """The column of a day of the month and an hour."""
    return (day - 1) * DAY + 4 * hour


def traffic(seed=0, links=10, region=None):
    """Working days double at 08:00. All links share a drifting level, and each has noise of its own."""
    random, clock = np.random.default_rng(seed), february(region)
    shared = np.convolve(random.normal(0, 0.03, len(clock) + 23), np.ones(24), "valid")
    rush = np.where((clock.day_type == "working") & (clock.hour == 8), 2, 1)
    usual_s = np.linspace(60, 240, links)[:, np.newaxis] * rush
    return usual_s * np.exp(shared + random.normal(0, 0.03, usual_s.shape))


def estimate(times_s, region=None):
    """The first 15 days train. NaN is a gap."""
    count = len(times_s)
    readings = Readings([f"L{link}" for link in range(count)], february(region), times_s.copy(), ~np.isnan(times_s))
    ends = np.array([[[0.01 * link, 50], [0.01 * (link + 1), 50]] for link in range(count)])
    settings = LinkSettings(np.linspace(50, 200, count), np.zeros(count, int), ends)
    return Estimates.of(readings, settings, MONTH.days[:15], MONTH.days[15:])


def listed(estimates):
    return [tuple(fault[:5]) for fault in estimates.faults]
