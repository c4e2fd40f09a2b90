"""Build the FastAPI application from its routes, middleware and error handlers."""

import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.middleware.cors import CORSMiddleware
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from service.api.access import Keys
from service.api.capacity import Capacity
from service.api.metrics import Metrics
from service.api.middleware import ExchangeMiddleware
from service.api.openapi import build_schema
from service.api.recent_plans import RecentPlans
from service.api.responses import problem_response
from service.api.routes import STATIC, router
from service.errors import ProblemError
from service.jobs.plan import Plan
from service.jobs.runtime import one_blas_thread
from service.settings import Limits, Settings, load

_RAW_HEADERS = ("X-Shape", "X-Dtype", "X-Seed", "X-Model-Version", "X-Warnings", "X-First-Sample")
_DESCRIPTION = """\
MIMO channel realizations from the 3GPP models TR 25.996 and TR 38.901, reproducible from a seed.

Units are in the names. Angles are degrees from an array's broadside, counter-clockwise positive, in
[-180, 180). Indices start at 0. The server keeps no state: a request alone decides its reply.

A list with one number stands for all links or users, and the server takes a lone number for it too. With
`?error_status=200` a problem comes with status 200, for clients that hide the body of an error.
"""


async def _routing_problem(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    if error.status_code == 405:
        field, message = "method", f"must be {(error.headers or {}).get('Allow', 'GET')} here"
    else:
        field, message = "path", "is not a route; /docs lists them"
    return problem_response(ProblemError.single(error.status_code, field, message), request.scope, error.headers)


def create_app(settings: Settings | None = None) -> FastAPI:
    """Return the application. Its settings come from the environment unless they are given."""
    settings = settings or load(Settings)
    metrics = Metrics()
    capacity = Capacity(settings, metrics)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with one_blas_thread:
            # This warm-up builds what is made on first use, so that no request has to wait for it.
            Plan({"seed": 0}, Limits.model_construct()).result()
            yield
        capacity.close()

    app = FastAPIOffline(
        title="SCM channel service",
        version="1",
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
    )
    app.state.metrics, app.state.plans = metrics, RecentPlans(settings)
    app.include_router(router)
    app.mount("/static", StaticFiles(directory=STATIC))
    app.add_exception_handler(HTTPException, _routing_problem)
    app.add_middleware(
        ExchangeMiddleware, settings=settings, keys=Keys(settings.key_names()), capacity=capacity, metrics=metrics
    )
    if origins := re.findall(r"[^\s,]+", settings.cors_origins or ""):
        app.add_middleware(
            CORSMiddleware,
            allow_origins=[origin.rstrip("/") for origin in origins],
            allow_methods=["GET", "POST"],
            allow_headers=["*"],
            expose_headers=["Retry-After", "X-Request-ID", "Content-Disposition", *_RAW_HEADERS],
        )

    @cache
    def schema() -> dict[str, Any]:
        return build_schema(app)

    app.openapi = schema  # type: ignore[method-assign]
    return app
