"""Putting a run in force, and the history of what was."""

from fastapi import APIRouter, Request

from api.records import Publication, PublicationPage
from api.routes.conventions import Before, Limit, RunId, refusals, service_of

router = APIRouter(prefix="/v1", tags=["publications"], responses=refusals(401, 403, 422))


@router.post("/runs/{id}/publish", responses=refusals(404, 409, 503))
async def publish_run(request: Request, id: RunId) -> Publication:
    """Put a `met` run in force for its scenario. Publishing an older run rolls back."""
    return await service_of(request).store.publications.publish(id)


@router.get("/publications")
async def list_publications(
    request: Request, limit: Limit = 50, before: Before = None, scenario: str | None = None
) -> PublicationPage:
    """What was put in force, newest first. An entry outlives its run."""
    return service_of(request).store.publications.page(limit=limit, before=before, scenario=scenario)
