"""Compare a report's superlatives with the public macros, ranked here in pandas."""

import html
import re

import pandas as pd

from tests.support.report_text import markup
from ttp_pipeline.analysis.report.wording import day_name, duration
from ttp_pipeline.months import Month
from ttp_pipeline.warehouse.views import open_results


def scoped_parts(report):
    """The markup that each choice of day type and hour shows."""
    pieces = re.split(r'<div data-day-type="(\w+)" data-hours="([\w ]+)"', markup(report))
    parts = {}
    for day_type, hours, text in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        for hour in hours.split():
            parts[day_type, hour] = parts.get((day_type, hour), "") + text
    return parts


def block(text, attribute, name):
    return text.partition(f'data-{attribute}="{name}"')[2].partition("</div>")[0]


def linked(text, kind):
    return [html.unescape(found) for found in re.findall(rf'data-{kind}="([^"]*)"', text)]


def check_head(text, rows, score, most=8):
    """The listed journeys have the highest scores, in order. Ties may fall either way."""
    ranked = rows.sort_values(["is_thin", score], ascending=[True, False]).drop_duplicates("pair_id")
    listed = list(zip(linked(text, "journey"), map(int, linked(text, "at")), strict=True))
    scores = rows.set_index(["pair_id", "hour"])[score]
    assert [round(scores[key] - best, 0) for key, best in zip(listed, ranked[score][:most], strict=True)] == [0] * len(
        listed
    )
    assert (f"first 8 of {len(ranked)} " in text) == (len(ranked) > 8 == most)
    return bool(listed)


def check_rankings(report, warehouse, before, month):
    """Returns how many rankings had rows to compare."""
    span = "'{}', '{}'".format(*(Month.parse(month).days[at] for at in (0, -1)))
    spans = before and "'{}', '{}', {}".format(*(Month.parse(before).days[at] for at in (0, -1)), span)
    compared = 0
    with open_results(warehouse) as results:
        thin = results.sql(
            f"SELECT pair_id, hour, day_type, is_thin FROM journey_reliability WHERE month = '{month}'"
        ).df()
        advice = (
            results.sql(
                "SELECT * EXCLUDE (is_thin), allow_s - typical_s AS slack_s"
                f" FROM advice('{month}') WHERE NOT is_corridor"
            )
            .df()
            .merge(thin)
        )
        days = results.sql(f"FROM worst_days({span})").df()
        if spans:
            changes = results.sql(
                f"SELECT *, abs(change_s) AS size_s FROM journey_changes({spans}) WHERE is_clear AND NOT is_thin"
            ).df()
            changes = changes[changes["pair_id"].isin(advice["pair_id"])]
            roads = results.sql(
                f"FROM road_changes({spans}) WHERE is_clear AND NOT is_thin ORDER BY round(abs(change_s), 1) DESC, road"
            ).df()
        driven = results.sql(f"SELECT * EXCLUDE (instant) FROM journey_times WHERE month = '{month}'").df()
        choices = _savings(driven).merge(thin)

        for (day_type, hour), text in scoped_parts(report).items():
            chosen = f"day_type == '{day_type}'" + ("" if hour == "all" else f" and hour == {hour}")
            own = advice.query(chosen)
            assert duration(round(own.groupby("hour")["allow_s"].mean().max(), 2)) in text.partition("<dl")[0]
            compared += check_head(block(text, "ranking", "slack"), own, "slack_s")
            compared += check_head(block(text, "answer", "journey"), own, "slack_s", most=1)
            compared += check_head(block(text, "ranking", "choice"), choices.query(chosen), "saving_s")
            if spans:
                compared += check_head(block(text, "ranking", "change"), changes.query(chosen), "size_s")
            if hour != "all":
                continue
            worst = days.query(chosen).iloc[0]
            if worst["excess_s"] >= 1 and len(days.query(chosen)) > 1:
                assert day_name(worst["date"].date()) in block(text, "answer", "day")
            delays = results.sql(
                f"FROM bottlenecks({span}, day_types := ['{day_type}']) WHERE NOT is_thin AND delay_share > 0"
            ).df()
            assert linked(block(text, "ranking", "bottlenecks"), "link") == list(delays["link_id"][:8])
            if spans:
                assert linked(block(text, "ranking", "road-change"), "road") == list(
                    roads.query(chosen)["road"].unique()[:8]
                )
    return compared


def _savings(driven):
    """Of the journeys with two routes that are each the fastest one time in 20."""
    keys = ["pair_id", "hour", "day_type"]
    best = driven[driven["rank"].isna()].groupby(keys)
    routes = best["best_rank"].apply(lambda ranks: (ranks.value_counts(normalize=True) >= 0.05).sum())
    one_route_s = driven.groupby([*keys, "rank"])["driven_s"].mean().groupby(keys).min()
    return pd.DataFrame({"saving_s": one_route_s - best["driven_s"].mean()})[routes > 1].reset_index()
