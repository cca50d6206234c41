"""Fitting a cell's equipment to measured delays."""

from fastapi import APIRouter, Depends, Request, Response

from api.calibrations import Calibrated, CalibrationRequest
from api.routes.conventions import ready_json, refusals, require_json, service_of

router = APIRouter(prefix="/v1/calibrations", tags=["calibrations"], responses=refusals(401, 403, 422))


@router.post(
    "",
    response_model=Calibrated,
    responses=refusals(404, 409, 413, 415, 429, 503),
    dependencies=[Depends(require_json)],
)
async def calibrate(request: Request, body: CalibrationRequest) -> Response:
    """Fit equipment to uploaded delays. The answer comes when the fit is done, and nothing is stored."""
    return ready_json(await service_of(request).calibrate(body))
