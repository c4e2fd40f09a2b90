"""The HTTP routes and their OpenAPI descriptions."""

from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse
from prometheus_client import CONTENT_TYPE_LATEST

from scm_core.models.model import MODEL_VERSION
from service.api.channels import answer_stream, answer_whole
from service.api.exchange import EXCHANGE, Exchange
from service.api.negotiation import DOCUMENT_FORMATS, choose_format, encoded, read_query
from service.api.openapi import BINARY, FRAMES, LimitsReply, content, operation, reference
from service.api.reports import answer_calibration, answer_pattern, answer_plots
from service.api.signals import answer_signal
from service.calibration.compare import check
from service.calibration.self_check import calibrate
from service.catalogue import describe_environments
from service.formats.registry import FORMATS, JSON, MSGPACK, RAW
from service.schemas import queries, replies
from service.schemas.calibration import CalibrationRequest, CheckRequest, Report
from service.schemas.request import ChannelRequest
from service.schemas.signal import SignalRequest
from service.settings import Limits

STATIC = Path(__file__).parent.parent / "web" / "static"
_PAGE_POLICY = "default-src 'self'; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; base-uri 'none'"
_TEXT = {"schema": {"type": "string"}}
_REPORT = content(Report) | {"text/html": _TEXT, "application/xml": _TEXT}
_PACKED = "In msgpack each array is a `PackedArray`."

router = APIRouter(default_response_class=Response, generate_unique_id_function=lambda route: route.name)


def _exchange(request: Request) -> Exchange:
    exchange: Exchange = request.scope[EXCHANGE]
    return exchange


def _document(request: Request, document: dict[str, Any]) -> Response:
    exchange = _exchange(request)
    return encoded(
        document, choose_format(exchange, read_query(exchange, queries.DocumentQuery).format, DOCUMENT_FORMATS)
    )


@router.post(
    "/v1/coefficients",
    summary="Get a channel's coefficients",
    tags=["channels"],
    openapi_extra=operation(
        queries.CoefficientsQuery,
        ChannelRequest,
        content(replies.CoefficientsReply, (*FORMATS, RAW)),
        f"The channel. {_PACKED}",
    ),
)
async def coefficients(request: Request) -> Response:
    """Return the drop and its coefficient time series in one reply."""
    return await answer_whole(_exchange(request), coefficients=True)


@router.post(
    "/v1/drops",
    summary="Get a drop's rays and parameters",
    tags=["channels"],
    openapi_extra=operation(
        queries.ReplyQuery, ChannelRequest, content(replies.DropsReply, FORMATS), f"The drop. {_PACKED}"
    ),
)
async def drops(request: Request) -> Response:
    """Return the drop's parameters and rays, without coefficients."""
    return await answer_whole(_exchange(request), coefficients=False)


@router.post(
    "/v1/batches",
    summary="Stream a channel of any size",
    tags=["channels"],
    openapi_extra=operation(
        queries.StreamQuery,
        ChannelRequest,
        {
            MSGPACK.media_types[0]: BINARY | {"x-itemSchema": {"oneOf": [reference(frame) for frame in FRAMES]}},
            RAW.media_types[0]: BINARY,
        },
        "msgpack maps, one after another: a `HeaderFrame`, each `BlockFrame`, then an `EndFrame` or `ErrorFrame`.",
    ),
)
async def batches(request: Request) -> Response:
    """Return the drop and coefficients of a request of any size, as a stream that can be resumed."""
    return await answer_stream(_exchange(request))


@router.post(
    "/v1/signals",
    summary="Send a signal through a channel",
    tags=["channels"],
    openapi_extra=operation(
        queries.SignalQuery, SignalRequest, content(replies.SignalReply, (*FORMATS, RAW)), f"The waveform. {_PACKED}"
    ),
)
async def signals(request: Request) -> Response:
    """Return what each link receives of a signal, with exact delays and continuous fading."""
    return await answer_signal(_exchange(request))


@router.post(
    "/v1/calibration",
    summary="Measure this server against the specification",
    tags=["calibration"],
    openapi_extra=operation(queries.ReportQuery, CalibrationRequest, _REPORT, "The report, passed or not."),
)
async def calibration(request: Request) -> Response:
    """Compare this server with the figures of TR 25.996 and TR 38.901, and return a report after several seconds."""
    return await answer_calibration(_exchange(request), calibrate)


@router.post(
    "/v1/calibration/check",
    summary="Check another simulator's drop",
    tags=["calibration"],
    openapi_extra=operation(queries.ReportQuery, CheckRequest, _REPORT, "The report, passed or not."),
)
async def calibration_check(request: Request) -> Response:
    """Compare a drop from another simulator with the model, and return a report."""
    return await answer_calibration(_exchange(request), check)


@router.post(
    "/v1/patterns",
    summary="Read an antenna pattern file",
    tags=["tools"],
    openapi_extra=operation(
        queries.PatternOptions,
        {"description": "The file's bytes.", "content": {"application/octet-stream": BINARY}},
        content(replies.PatternReply),
        "The pattern.",
    ),
)
async def patterns(request: Request) -> Response:
    """Convert a vendor's, solver's or chamber's pattern file, or a table of angles and gains, to a `pattern_table`."""
    return await answer_pattern(_exchange(request))


@router.post(
    "/v1/plots",
    summary="Plot one link",
    tags=["tools"],
    openapi_extra=operation(queries.PlotsQuery, ChannelRequest, content(replies.PlotsReply), "SVG pictures."),
)
async def plots(request: Request) -> Response:
    """Return the explorer's plots of one link, over at most its first 2,000 samples."""
    return await answer_plots(_exchange(request))


@router.get(
    "/v1/environments",
    summary="List the environments",
    tags=["server"],
    openapi_extra=operation(queries.DocumentQuery, None, content(replies.EnvironmentsReply), "The presets."),
)
async def environments(request: Request) -> Response:
    """Return the presets, with their parameters and the options and overrides that each allows."""
    return _document(request, describe_environments())


@router.get(
    "/v1/limits",
    summary="List the limits in force",
    tags=["server"],
    openapi_extra=operation(queries.DocumentQuery, None, content(LimitsReply), "The limits."),
)
async def limits(request: Request) -> Response:
    """Return the limits in force."""
    return _document(request, _exchange(request).settings.model_dump(include=set(Limits.model_fields)))


@router.head("/healthz", include_in_schema=False)
@router.get(
    "/healthz",
    summary="Ask whether the server is up",
    tags=["server"],
    responses={200: {"content": content(replies.Health, (JSON,))}},
)
async def health() -> Response:
    """Confirm that the server is running. This route needs no key."""
    return Response(f'{{"status":"ok","model_version":{MODEL_VERSION}}}', media_type=JSON.media_types[0])


@router.get(
    "/metrics", summary="Get Prometheus metrics", tags=["server"], responses={200: {"content": {"text/plain": _TEXT}}}
)
def metrics(request: Request) -> Response:
    """Return the Prometheus metrics, summed over the workers. This route needs no key."""
    return Response(request.app.state.metrics.exposition(), media_type=CONTENT_TYPE_LATEST)


@router.get("/", include_in_schema=False)
async def explorer() -> Response:
    return FileResponse(STATIC / "index.html", headers={"Content-Security-Policy": _PAGE_POLICY})


@router.get("/docs", include_in_schema=False)
async def reference_page() -> Response:
    return FileResponse(STATIC / "docs.html", headers={"Content-Security-Policy": _PAGE_POLICY})
