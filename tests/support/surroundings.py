"""Give the tests, and every program that they start, the same surroundings on any machine."""

import locale
import os
import re
import resource
from contextlib import suppress

_OPEN_FILES = 4096
_FOREIGN = re.compile(
    r"(?!SCM_KERNEL$)SCM_.*|.*_PROXY|PROMETHEUS_.*|(DASK|ZARR|UVICORN|PROBE)_.*|WEB_CONCURRENCY|FORWARDED_ALLOW_IPS"
    r"|OCTAVE_PATH|_?JAVA_(TOOL_)?OPTIONS|NODE_OPTIONS|MPLBACKEND|MATPLOTLIBRC"
    r"|PYTHON(WARNINGS|OPTIMIZE|IOENCODING|DONTWRITEBYTECODE)"
    r"|(FORCE|NO)_COLOR|PY_COLORS|TTY_(COMPATIBLE|INTERACTIVE)|LANGUAGE",
    re.IGNORECASE,
)
_OWN = {
    "no_proxy": "*",  # without any such variable, Python would ask macOS for the system's proxies
    "LC_ALL": "C.UTF-8",
    "PYTHONUTF8": "1",
    # BLAS reserves memory for each core as it loads, which counts against the limits that some tests set.
    # That no result depends on the count is shown by tests/service/test_blas.py, with a stand-in of eight threads.
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    # With these two, glibc reuses the memory of freed arrays, and does not ask the system for new pages each time.
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(256 << 20),
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "300s",
}


def settle():
    """Remove the user's settings and proxies, and give every machine the same values in their place.

    These are the locale, BLAS's threads, the allocator's thresholds and the limit on open files.
    SCM_KERNEL stays, since it is the way to run the tests on another kernel.
    """
    for name in [*filter(_FOREIGN.fullmatch, os.environ)]:
        del os.environ[name]
    os.environ.update(_OWN)
    with suppress(locale.Error):
        locale.setlocale(locale.LC_CTYPE, _OWN["LC_ALL"])
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < _OPEN_FILES:
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard if 0 <= hard < _OPEN_FILES else _OPEN_FILES, hard))
