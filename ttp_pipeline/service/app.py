"""The service's routes."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from pydantic import TypeAdapter, ValidationError

from ttp_pipeline.analysis.live.answer import PairRanking
from ttp_pipeline.analysis.live.board import LiveBoard
from ttp_pipeline.analysis.live.trips import Jams, LiveTrip, find_jams, rank_trip
from ttp_pipeline.analysis.served import ServedMonth
from ttp_pipeline.analysis.trip import ReliableReach
from ttp_pipeline.analysis.trip.answer import ClosedRoad, Place, StoredPath, Trip
from ttp_pipeline.analysis.trip.names import AmbiguousNameError
from ttp_pipeline.errors import InputError
from ttp_pipeline.service import schemas
from ttp_pipeline.service.access import Access, Guard
from ttp_pipeline.service.page import page_routes
from ttp_pipeline.service.reloading import Reloader
from ttp_pipeline.service.solving import SolverThreads
from ttp_pipeline.study import Study

_LINK_TIMES = TypeAdapter(list[schemas.LinkTime])
_UPLOAD_BODY = {
    "required": True,
    "content": {
        "application/json": {"schema": {"type": "array", "items": schemas.LinkTime.model_json_schema()}},
        "text/csv": {"schema": {"type": "string"}},
    },
}
_MOST_FAULTS_SHOWN = 3
_FAULTS = {
    "missing": "is needed",
    "extra_forbidden": "is not something that this request takes",
    "int_parsing": "must be a whole number",
    "float_parsing": "must be a number",
    "less_than_equal": "can be at most {le}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be under {lt}",
    "greater_than": "must be over {gt}",
    "literal_error": "must be {expected}",
    "string_too_short": "is empty",
    "string_too_long": "can have at most {max_length} characters",
    "too_long": "can have at most {max_length} items",
}
"""By pydantic's type of error. The page shows these to a person."""


@dataclass(frozen=True)
class _State:
    months: Reloader
    board: LiveBoard
    solvers: SolverThreads
    max_age_s: float


async def _state(request: Request) -> _State:
    state: _State = request.app.state.service
    return state


State = Annotated[_State, Depends(_state)]


async def _served(request: Request, state: State) -> ServedMonth:
    """The month that the request names. Its question declares the parameter."""
    month = request.query_params.get("month") or None
    return state.months.loaded(month) or await run_in_threadpool(state.months.load, str(month))


Served = Annotated[ServedMonth, Depends(_served)]
api = APIRouter(responses={"4XX": {"model": schemas.Refusal, "description": "Refused, with the cause."}})


def create_app(study: Study, first: ServedMonth, access: Access, *, max_age_s: float, reload_s: float) -> FastAPI:
    """The service, which looks for a new publication and new polls every `reload_s` seconds while it runs."""
    board = LiveBoard(study)
    state = _State(Reloader(first, reload_s, board), board, SolverThreads(study.resources.worker_count), max_age_s)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with state.months.watching():
            yield
        state.solvers.close()

    app = FastAPI(
        title="ttp serve",
        summary="Traffic-tolerant paths between any two points, and stored paths ranked by current link times.",
        version=version("ttp-pipeline"),
        lifespan=lifespan,
        # FastAPI's own documentation pages load their scripts from other sites.
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={InputError: _explain_bad_input, RequestValidationError: _explain_bad_request},
    )
    app.state.service = state
    app.include_router(api)
    app.include_router(page_routes())
    app.add_middleware(Guard, access=access)
    return app


@api.get("/health")
async def health(state: State) -> schemas.Health:
    """Which publication is served, and how fresh the link times are."""
    published, times = state.months.current.published, state.board.times
    return schemas.Health(
        status="behind" if state.months.problem else "ok",
        problem=state.months.problem,
        month=str(published.month),
        run_id=published.run_id,
        published_at=published.published_at,
        live_links=len(times.times_s) - times.too_old(datetime.now(UTC), state.max_age_s),
        newest_live_at=times.newest_at,
    )


@api.get("/api/month")
async def month(_: Annotated[schemas.Question, Query()], served: Served, state: State) -> schemas.MonthFacts:
    """The served month, its solved hours, and the method and k that are used unless others are asked for."""
    return schemas.MonthFacts(
        study=served.published.study_name,
        month=served.planner.month,
        run_id=served.published.run_id,
        months=state.months.choices,
        timezone=served.published.timezone,
        hours=served.planner.hours,
        day_types=served.day_types,
        method=served.router.method,
        k=min(served.router.k, schemas.MAX_K),
    )


@api.get("/api/map", response_model=dict[str, Any])
async def base_map(_: Annotated[schemas.Question, Query()], served: Served) -> Response:
    """The streets, water and names that the page draws. Its layout may change between releases."""
    return Response(served.base_map_json, media_type="application/json")


@api.get("/api/trip")
async def trip(question: Annotated[schemas.TripQuestion, Query()], served: Served, state: State) -> Trip:
    """Solve any two points, as `ttp trip` does. A solve that reaches the work limit has `is_optimal` false."""
    limited = _limits(question.k, served)
    return await state.solvers.run(partial(served.planner.trip, **question.model_dump() | limited))


@api.get("/api/reach")
async def reach(question: Annotated[schemas.ReachQuestion, Query()], served: Served, state: State) -> ReliableReach:
    """What can be reached from a point in time, as `ttp reach` finds it."""
    return await state.solvers.run(partial(served.planner.reach, **question.model_dump()))


@api.get("/api/road")
def road(question: Annotated[schemas.RoadQuestion, Query()], served: Served) -> ClosedRoad:
    """The road that a trip's `close_at` would close at this point."""
    return served.planner.road_at(question.at)


@api.get("/api/places")
def places(question: Annotated[schemas.NameQuestion, Query()], served: Served) -> list[Place]:
    """Streets and places by name, the closest matches first."""
    return served.planner.find(question.name)


@api.get("/api/pairs")
async def pairs(question: Annotated[schemas.PairsQuestion, Query()], served: Served) -> schemas.Pairs:
    """The month's stored pairs, in the order of their ids."""
    stored = served.planner.pairs
    return schemas.Pairs(count=len(stored), pairs=stored[question.offset : question.offset + question.limit])


@api.get("/api/paths")
def paths(question: Annotated[schemas.PathsQuestion, Query()], served: Served) -> list[StoredPath]:
    """A stored pair's paths by rank, with their lines."""
    return served.stored_paths(question.pair, question.hour)


@api.get("/api/ranking")
def ranking(question: Annotated[schemas.RankingQuestion, Query()], served: Served, state: State) -> PairRanking:
    """A stored pair's paths under the uploaded link times, as `ttp route` ranks them."""
    return served.ranking(question.pair, question.hour, question.at, state.board.times, state.max_age_s)


@api.get("/api/live/trip")
async def live_trip(question: Annotated[schemas.LiveTripQuestion, Query()], served: Served, state: State) -> LiveTrip:
    """Any two points at any hour: the month's k paths and the fastest right now, best first."""
    asked: dict[str, Any] = question.model_dump() | _limits(question.k, served)
    asked |= {"at": served.departure(question.at), "times": state.board.times, "max_age_s": state.max_age_s}
    return await state.solvers.run(partial(rank_trip, served.planner, served.router, **asked))


@api.get("/api/live/jams")
def jams(question: Annotated[schemas.MomentQuestion, Query()], served: Served, state: State) -> Jams:
    """The links that take half as long again as usual, and at least 20 s longer."""
    return find_jams(served.planner, served.router, state.board.times, served.departure(question.at), state.max_age_s)


@api.post("/api/live", openapi_extra={"requestBody": _UPLOAD_BODY})
async def upload(request: Request, state: State) -> schemas.Uploaded:
    """Add current link times. Each link keeps its latest. CSV has the columns of `ttp route`'s file."""
    body, router = await request.body(), state.months.current.router

    def add_json() -> dict[str, int]:
        try:
            return state.board.add_records(router, _LINK_TIMES.dump_python(_LINK_TIMES.validate_json(body)))
        except ValidationError as error:
            raise RequestValidationError(error.errors()) from None

    # A browser sends neither type for another site without asking first, and is not given leave.
    match request.headers.get("content-type", "").partition(";")[0].strip().lower():
        case "application/json":
            return schemas.Uploaded(rows=await run_in_threadpool(add_json))
        case "text/csv":
            return schemas.Uploaded(rows=await run_in_threadpool(state.board.add_csv, router, body))
    raise HTTPException(415, "Send the link times with Content-Type application/json or text/csv.")


def _limits(k: int | None, served: ServedMonth) -> dict[str, Any]:
    return {
        "k": k or min(served.router.k, schemas.MAX_K),
        "work_limit": min(served.planner.work_limit, schemas.MAX_WORK),
    }


async def _explain_bad_input(request: Request, error: InputError) -> Response:
    # Where the warehouse is kept is the operator's business.
    detail = str(error).removeprefix(f"{(await _state(request)).months.current.published.warehouse}: ")
    refusal = schemas.Refusal(detail=detail)
    if isinstance(error, AmbiguousNameError):
        refusal = schemas.Refusal(detail=detail, name_given=error.name_given, matches=error.matches)
    return JSONResponse(refusal.model_dump(), 422)


async def _explain_bad_request(_: Request, error: RequestValidationError) -> Response:
    """FastAPI's own answer repeats the input, which may be large, or a NaN that JSON cannot hold."""
    return JSONResponse({"detail": " ".join(map(_plain_fault, error.errors()[:_MOST_FAULTS_SHOWN]))}, 422)


def _plain_fault(fault: dict[str, Any]) -> str:
    name = ".".join(str(part) for part in fault["loc"] if part != "query") or "The body"
    if wording := _FAULTS.get(fault["type"]):
        return f"{name} {wording.format_map(fault.get('ctx', {}))}."
    return f"{name}: {fault['msg']}."
