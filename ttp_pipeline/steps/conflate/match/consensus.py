"""Among weighted routes, the one that most of the others agree with."""

import numpy as np

from ttp_pipeline.process.arrays import Floats, Ints
from ttp_pipeline.process.compiled import subroutine
from ttp_pipeline.steps.conflate.match.routes import Route, route_length_m, stretch, tolerance_m

# As shares of the heaviest route's weight.
_LEAST_CANDIDATE = 0.05
_LEAST_VOTER = 1e-3


@subroutine
def add_weight(routes: list[Route], weights: list[float], route: Route, weight: float) -> None:
    """Add to the weight of a route, listing it if it is new. The first route listed is left alone."""
    for at in range(len(routes) - 1, 0, -1):
        other = routes[at].roads
        same = len(other) if len(other) == len(route.roads) else -1
        while same > 0 and other[same - 1] == route.roads[same - 1]:
            same -= 1
        if same == 0:
            weights[at] += weight
            return
    routes.append(route)
    weights.append(weight)


@subroutine
def most_agreed(
    road_m: Floats, routes: list[Route], weights: list[float], place: Ints, places: int, error_m: float
) -> tuple[int, float]:
    """The route that most of the weight is close to, and the share of the weight that is."""
    total, heaviest = 0.0, 0.0
    for weight in weights:
        total, heaviest = total + weight, max(heaviest, weight)
    best, best_agreed = 0, 0.0
    for number, route in enumerate(routes):
        if weights[number] > _LEAST_CANDIDATE * heaviest:
            from_m, to_m, agreed = np.zeros(places), np.zeros(places), 0.0
            for at, road in enumerate(route.roads):
                from_m[place[road]], to_m[place[road]] = stretch(road_m, route, at)
            length_m = route_length_m(road_m, route)
            for other_number, other in enumerate(routes):
                if weights[other_number] > _LEAST_VOTER * heaviest:
                    apart_m = length_m
                    for at, road in enumerate(other.roads):
                        low_m, high_m = stretch(road_m, other, at)
                        shared_m = min(high_m, to_m[place[road]]) - max(low_m, from_m[place[road]])
                        apart_m += high_m - low_m - 2 * max(shared_m, 0.0)
                    # The ends are uncertain along their roads too, which blurs the limit.
                    excess = (apart_m * (other_number != number) + 1.5 * error_m) / tolerance_m(length_m, 4 * error_m)
                    agreed += weights[other_number] / (1 + excess**8)
            if agreed > best_agreed:
                best, best_agreed = number, agreed
    return best, best_agreed / total
