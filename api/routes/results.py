"""What can be read or made of a finished run."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from api.records import LARGEST_INTEGER, Charts, Export, Format, History, Slas, Summary
from api.routes.conventions import OfMethod, RunId, answers, ready_json, refusals, service_of
from api.workers.rendering import Difference, Rendering
from qoslice.records.diff import Diff
from qoslice.records.plan import Plan

router = APIRouter(prefix="/v1/runs/{id}", tags=["results"], responses=refusals(401, 403, 404, 409, 422))

_Force = Annotated[bool, Query(description="Export a plan that is not met, or that fails the check.")]
_Seed = Annotated[int, Query(ge=0, le=LARGEST_INTEGER, description="For the check of the rounded amounts.")]
_BUSY = refusals(429, 503)
# The sandbox gives the report's scripts an origin of their own, away from the dashboard's token.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)


@router.get("/plan", response_model=Plan)
async def read_plan(request: Request, id: RunId, method: OfMethod = None) -> Response:
    """The plan alone, as `qoslice simulate --plan` and `qoslice export --plan` take it."""
    return ready_json(service_of(request).plans(id, method)[0].plan)


@router.get("/slas")
async def read_slas(request: Request, id: RunId, method: OfMethod = None) -> Slas:
    """Each target, with its measured value, its bound and its verdict."""
    return Slas(slas=Plan.model_validate_json(service_of(request).plans(id, method)[0].plan).slas)


@router.get("/history", response_model=History, responses=_BUSY)
async def read_history(request: Request, id: RunId, method: OfMethod = None) -> Response:
    """Each round of the search."""
    return ready_json(await service_of(request).draw(id, method, Rendering.history))


@router.get("/summary", response_model=Summary, responses=_BUSY)
async def read_summary(request: Request, id: RunId, method: OfMethod = None) -> Response:
    """The report's headline, figures and tables, in words."""
    return ready_json(await service_of(request).draw(id, method, Rendering.summary))


@router.get("/diff/{other}", response_model=Diff, responses=_BUSY)
async def read_diff(request: Request, id: RunId, other: RunId) -> Response:
    """What changed from this run to the other, as `qoslice diff --json` prints it with `--scenarios`."""
    return ready_json(await service_of(request).diff(id, other, Difference.document))


@router.get("/diff/{other}/summary", response_model=Summary, responses=_BUSY)
async def read_diff_summary(request: Request, id: RunId, other: RunId) -> Response:
    """The same, in words."""
    return ready_json(await service_of(request).diff(id, other, Difference.summary))


@router.get("/charts", response_model=Charts, responses=_BUSY)
async def read_charts(request: Request, id: RunId, method: OfMethod = None) -> Response:
    """The report's charts, as plotly figures."""
    return ready_json(await service_of(request).draw(id, method, Rendering.charts))


@router.get("/report", response_class=Response, responses={200: answers("text/html"), **_BUSY})
async def read_report(request: Request, id: RunId, method: OfMethod = None) -> Response:
    """One page that works offline."""
    page = await service_of(request).draw(id, method, Rendering.report)
    return Response(page, media_type="text/html", headers={"Content-Security-Policy": _REPORT_POLICY})


@router.get("/exports/{format}", response_model=Export, responses=_BUSY)
async def read_export(
    request: Request,
    id: RunId,
    format: Format,
    method: OfMethod = None,
    force: _Force = False,
    seed: _Seed = 0,
) -> Response:
    """The plan as configuration. This may simulate for some seconds, to check the rounded amounts."""
    return ready_json(
        await service_of(request).export(id, method, format, force=force, seed=seed, zipped=False)
    )


@router.get(
    "/exports/{format}/archive", response_class=Response, responses={200: answers("application/zip"), **_BUSY}
)
async def read_export_archive(
    request: Request,
    id: RunId,
    format: Format,
    method: OfMethod = None,
    force: _Force = False,
    seed: _Seed = 0,
) -> Response:
    """The same files, in a zip archive."""
    archive = await service_of(request).export(id, method, format, force=force, seed=seed, zipped=True)
    saved = {"Content-Disposition": f'attachment; filename="{id}-{format}.zip"'}
    return Response(archive, media_type="application/zip", headers=saved)
