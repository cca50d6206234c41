"""Starting, following, listing and ending runs."""

from typing import Annotated

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.responses import StreamingResponse

from api.events import events_of
from api.records import (
    ComparisonRequest,
    Kind,
    Run,
    RunPage,
    RunRequest,
    RunSummary,
    ScenarioText,
    State,
)
from api.routes.conventions import (
    IS_HEAD,
    Before,
    Limit,
    RunId,
    ready_json,
    refusals,
    require_json,
    service_of,
)

router = APIRouter(prefix="/v1", tags=["runs"], responses=refusals(401, 403, 422))

_Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        description="The same key and body give the same run, for as long as that run is kept.",
    ),
]
_SUBMISSION = refusals(409, 413, 415, 429, 503)
# OpenAPI 3.1 has no word for a stream, so tools take the schema to be that of each event.
_EVENT = {
    "type": "object",
    "required": ["event", "data"],
    "properties": {
        "event": {"type": "string", "enum": ["state", "progress", "deleted"]},
        "data": {"type": "string", "contentMediaType": "application/json"},
    },
    "examples": [
        {"event": "progress", "data": '{"stage": "search", "round": 7, "cost": 5.9, "worst": 1.04}'}
    ],
}


def _accepted(run: RunSummary, response: Response) -> RunSummary:
    response.headers["Location"] = f"/v1/runs/{run.id}"
    return run


@router.post("/runs", status_code=202, responses=_SUBMISSION, dependencies=[Depends(require_json)])
async def start_run(request: Request, response: Response, body: RunRequest, key: _Key = None) -> RunSummary:
    """Queue a run. Once this has answered, the run survives any crash."""
    return _accepted(await service_of(request).submit(body, key or None), response)


@router.post("/comparisons", status_code=202, responses=_SUBMISSION, dependencies=[Depends(require_json)])
async def start_comparison(
    request: Request, response: Response, body: ComparisonRequest, key: _Key = None
) -> RunSummary:
    """Queue a run of every method. It is read under `/v1/runs`, like any other."""
    return _accepted(await service_of(request).submit(body, key or None), response)


@router.get("/runs")
async def list_runs(
    request: Request,
    limit: Limit = 50,
    before: Before = None,
    state: State | None = None,
    scenario: str | None = None,
    parent: Annotated[str | None, Query(alias="from", description="Only what started from this run.")] = None,
    in_force: bool | None = None,
) -> RunPage:
    """Newest first. Runs that come or go meanwhile do not shift the pages."""
    return service_of(request).store.runs.page(
        limit=limit, before=before, state=state, scenario=scenario, parent=parent, in_force=in_force
    )


@router.get("/runs/{id}", response_model=Run, responses=refusals(404))
async def read_run(request: Request, id: RunId) -> Response:
    """A run's state and, once it is done, its plan."""
    store = service_of(request).store
    run = store.runs.get(id)
    # A large plan is spliced in as text: parsing it would hold up every other read.
    found = store.plans.document(id) if run.state is State.DONE else "null"
    plan, comparison = (found, "null") if run.kind is Kind.PLAN else ("null", found)
    return ready_json(f'{run.model_dump_json()[:-1]},"plan":{plan},"comparison":{comparison}}}')


@router.get("/runs/{id}/scenario", responses=refusals(404))
async def read_run_scenario(request: Request, id: RunId) -> ScenarioText:
    """The scenario as it was when the run was submitted."""
    runs = service_of(request).store.runs
    return ScenarioText(name=runs.get(id).scenario, text=runs.input(id).text)


@router.get(
    "/runs/{id}/events",
    response_class=Response,
    responses={200: {"content": {"text/event-stream": {"schema": _EVENT}}}, **refusals(404)},
)
async def follow_run(request: Request, id: RunId) -> Response:
    """Server-sent events until the run ends: `state` with its summary, `progress` for each round."""
    service = service_of(request)
    service.store.runs.get(id)
    unbuffered = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    events = () if request.scope.get(IS_HEAD) else events_of(service, id)
    return StreamingResponse(events, media_type="text/event-stream", headers=unbuffered)


@router.post("/runs/{id}/cancel", responses=refusals(404, 409, 503))
async def cancel_run(request: Request, id: RunId) -> RunSummary:
    """Stop a queued or running run at once, and keep its record."""
    return await service_of(request).cancel(id)


@router.delete("/runs/{id}", status_code=204, responses=refusals(404, 409, 503))
async def delete_run(request: Request, id: RunId) -> None:
    """Stop a run if it is going, and forget it. A published run stays while it is in force."""
    await service_of(request).delete(id)
