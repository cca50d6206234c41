"""Built-in and stored scenarios, and checking or editing one without running it."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Path, Query, Request, Response

from api.errors import Code, Problem, Refusal
from api.records import Edited, EditRequest, Inspection, ScenarioList, ScenarioText
from api.routes.conventions import NAME_PATTERN, ready_json, refusals, require_json, service_of
from api.store.runs import Input
from api.workers.editing import Edit, scenario_schema
from scenarios import builtin_text
from scenarios.encoding import decode
from scenarios.errors import Fault

router = APIRouter(prefix="/v1", tags=["scenarios"], responses=refusals(401, 403, 422))

_Name = Annotated[str, Path(examples=["tandem"])]
_NewName = Annotated[str, Path(max_length=128, pattern=NAME_PATTERN, examples=["office"])]
_Parent = Annotated[str | None, Query(alias="from", description="A run whose files it may name too.")]
_FILE_AS_BODY = {
    "requestBody": {
        "description": "A scenario file, YAML or JSON, as it lies on a disk. The Content-Type is not read.",
        "required": True,
        "content": {"text/plain": {"schema": {"type": "string"}, "example": builtin_text("tandem")}},
    }
}


async def _text_of(request: Request) -> str:
    try:
        return decode(await request.body())
    except Fault as fault:
        raise Refusal(
            422, f"the scenario {fault}", [Problem(message=str(fault))], code=Code.INVALID_SCENARIO
        ) from None


@router.get("/scenarios")
async def list_scenarios(request: Request) -> ScenarioList:
    """The built-in scenarios, then the stored ones."""
    return ScenarioList(scenarios=service_of(request).store.scenarios.entries())


@router.get("/scenarios/{name}", responses=refusals(404))
async def read_scenario(request: Request, name: _Name) -> ScenarioText:
    """A scenario's text, with its comments."""
    return ScenarioText(name=name, text=service_of(request).store.scenarios.text(name))


@router.put(
    "/scenarios/{name}",
    openapi_extra=_FILE_AS_BODY,
    responses={
        201: {"model": Inspection, "description": "The name is new."},
        **refusals(404, 409, 413, 429, 503),
    },
)
async def store_scenario(request: Request, response: Response, name: _NewName) -> Inspection:
    """Check a scenario, and keep it under a name that runs can use. Upload its data files first."""
    service = service_of(request)
    service.store.scenarios.require_changeable(name)
    text = await _text_of(request)
    found = await service.inspect(Input(text, name))
    response.status_code = 201 if await service.store.scenarios.put(name, found.description, text) else 200
    return found


@router.delete("/scenarios/{name}", status_code=204, responses=refusals(404, 409, 503))
async def delete_scenario(request: Request, name: _Name) -> None:
    """Its runs keep their own copies."""
    await service_of(request).store.scenarios.delete(name)


@router.post("/checks", openapi_extra=_FILE_AS_BODY, responses=refusals(409, 413, 429, 503))
async def check_scenario(request: Request, parent: _Parent = None) -> Inspection:
    """Check a scenario and its files, and keep nothing. Each problem in a refusal has its line."""
    service, input = service_of(request), Input(await _text_of(request))
    return await service.inspect(input if parent is None else service.starting_from(parent, input))


@router.post(
    "/edits",
    response_model=Edited,
    responses=refusals(413, 415, 429, 503),
    dependencies=[Depends(require_json)],
)
async def edit_scenario(request: Request, body: EditRequest) -> Response:
    """Change values in a scenario's text, with its comments kept. Nothing is checked or stored."""
    return ready_json(await service_of(request).checker.do(Edit(body)))


@router.get("/schema", response_model=dict[str, Any], responses=refusals(429, 503))
async def read_scenario_schema(request: Request) -> Response:
    """The JSON Schema of a scenario, as `qoslice schema` prints it."""
    return ready_json(await service_of(request).checker.do(scenario_schema))
