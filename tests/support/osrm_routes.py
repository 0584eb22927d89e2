"""Run by the Python that has osrm-bindings: the driving seconds of OSRM's route along each line on standard input."""

import json
import sys

import osrm

engine = osrm.OSRM(storage_config=sys.argv[1], algorithm="MLD", use_shared_memory=False)
found = []
for points, bearings in json.load(sys.stdin):
    question = osrm.RouteParameters(
        coordinates=[tuple(point) for point in points],
        bearings=[(bearing, 30) for bearing in bearings],
        annotations=["duration"],
    )
    try:
        (route,) = engine.Route(question)["routes"]
    except RuntimeError:
        found.append([None, None])
    else:
        found.append([route["distance"], sum(sum(leg["annotation"]["duration"]) for leg in route["legs"])])
print(json.dumps(found))
