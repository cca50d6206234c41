"""The routes. They only translate between HTTP and the service."""

from api.routes import allocations, calibrations, exports, files, publications, results, runs, scenarios, site

# The busiest routes are tried first.
ROUTERS = (
    allocations.router,
    runs.router,
    publications.router,
    results.router,
    exports.router,
    scenarios.router,
    files.router,
    calibrations.router,
    site.router,
)
