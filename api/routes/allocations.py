"""Each domain's allocations, which its own token may read."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response

from api.records import DomainAllocations
from api.routes.conventions import OfMethod, RunId, refusals, service_of, tagged

_UNCHANGED: dict[int | str, dict[str, Any]] = {304: {"description": "The ETag in If-None-Match still holds."}}

router = APIRouter(
    prefix="/v1", tags=["allocations"], responses=_UNCHANGED | refusals(401, 403, 404, 409, 422)
)

_Domain = Annotated[str, Path(examples=["transport"])]
_Slice = Annotated[str | None, Query(description="Only this slice's rows.")]


@router.get("/allocations/{domain:path}", response_model=DomainAllocations)
async def read_newest_allocations(
    request: Request,
    domain: _Domain,
    scenario: Annotated[str | None, Query(description="Only runs of this scenario.")] = None,
    slice: _Slice = None,
) -> Response:
    """One domain's rows, of the run published last. Until then, of the newest `met` run but for drafts."""
    rows = service_of(request).allocations_in_force(domain, scenario=scenario, slice=slice)
    return tagged(request, rows, "application/json")


@router.get("/runs/{id}/allocations/{domain:path}", response_model=DomainAllocations)
async def read_allocations(
    request: Request, id: RunId, domain: _Domain, method: OfMethod = None, slice: _Slice = None
) -> Response:
    """One domain's rows of a finished run, whatever its plan's status."""
    rows = service_of(request).allocations(id, domain, method=method, slice=slice)
    return tagged(request, rows, "application/json")
