"""One domain's part of an export, which that domain's token may read."""

from importlib.metadata import version
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Path, Query, Request, Response

from api.records import Export, Format
from api.routes.conventions import OfMethod, RunId, refusals, service_of, tag_of, tagged

_UNCHANGED: dict[int | str, dict[str, Any]] = {304: {"description": "The ETag in If-None-Match still holds."}}
_RELEASE = version("qoslice")

router = APIRouter(
    prefix="/v1", tags=["allocations"], responses=_UNCHANGED | refusals(401, 403, 404, 409, 422, 429, 503)
)

_Domain = Annotated[str, Path(examples=["transport"])]
_Force = Annotated[bool, Query(description="Export a plan that is not met, or that fails the check.")]


@router.get("/exports/{format}/domains/{domain:path}", response_model=Export)
async def read_domain_export_in_force(
    request: Request,
    format: Format,
    domain: _Domain,
    scenario: Annotated[str | None, Query(description="Only runs of this scenario.")] = None,
    force: _Force = False,
) -> Response:
    """One domain's configuration, of the run that `/v1/allocations/{domain}` reads. See Content-Location."""
    id = service_of(request).run_in_force(domain, scenario)
    answer = await read_domain_export(request, id, format, domain, force=force)
    answer.headers["Content-Location"] = f"/v1/runs/{id}/exports/{format}/domains/{quote(domain, safe='')}"
    return answer


@router.get("/runs/{id}/exports/{format}/domains/{domain:path}", response_model=Export)
async def read_domain_export(
    request: Request,
    id: RunId,
    format: Format,
    domain: _Domain,
    method: OfMethod = None,
    force: _Force = False,
) -> Response:
    """One domain's configuration, with its costs and notes, and nothing of another's."""
    service = service_of(request)
    # This refuses a domain that the run lacks without naming the others.
    service.allocations(id, domain, method=method, slice=None)
    # A run never changes, so a domain that polls is answered without simulating again.
    tag = tag_of(ascii((_RELEASE, id, method, format, domain, force)).encode())
    if (unchanged := tagged(request, b"", "application/json", tag)).status_code == 304:
        return unchanged
    export = await service.export(id, method, format, force=force, seed=0, zipped=False, domain=domain)
    return tagged(request, export, "application/json", tag)
