"""No result depends on BLAS's threads: whatever can call BLAS runs inside the guard, from every way in."""

import dis
import json
import sys
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import scm_core
import service
from scm_core.blas import one_blas_thread
from service.calibration.compare import check
from service.export.store import Store
from service.export.worker import write_task
from service.jobs.plan import Plan
from service.settings import Limits
from tests.scm_core.test_blas_guard import Library
from tests.service.calibration.test_calibration import NEEDED
from tests.support.commands import call_scm
from tests.support.helpers import draw
from tests.support.servers import ROOT

PRODUCT = str(ROOT / "scm_core"), str(ROOT / "service")
BLAS_NAMES = {"convolve", "corrcoef", "correlate", "cov", "dot", "einsum", "inner", "linalg", "matmul", "matvec"}
BLAS_NAMES |= {"polyfit", "tensordot", "vdot", "vecdot", "vecmat"}
REQUESTS = [
    {"network": {"users": 2}, "output": {"domain": "frequency", "subcarriers": 8, "subcarrier_spacing_hz": 15e3}},
    {"environment": "cdl_d", "overrides": {"asd_deg": 9, "k_factor_db": 5}, "bs_array": {"downtilt_deg": 9}},
    {"environment": "tdl_a", "overrides": {"correlation": "high", "delay_spread_s": 1e-7}},
    {"environment": "ellipse_macro", "options": {"shadowing": True}},
]
SIGNAL = {"sample_rate_hz": 1e6}


@cache
def can_call_blas(code):
    by_operator = any(each.opname == "BINARY_OP" and "@" in each.argrepr for each in dis.get_instructions(code))
    return by_operator or not BLAS_NAMES.isdisjoint(code.co_names)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_guarded(work):
    """Run work beside a stand-in BLAS of eight threads, and note its count at each function that can call BLAS."""
    library, seen = Library(), set()

    def note(frame, *_):
        if (code := frame.f_code).co_filename.startswith(PRODUCT) and can_call_blas(code):
            seen.add((code.co_qualname, library.get_num_threads()))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(one_blas_thread, "_libraries", [library])
        # Rendering calls none of the product's code, and is very slow while it is traced.
        patch.setattr(Figure, "savefig", lambda *_, **__: None)
        before = sys.gettrace()
        sys.settrace(note)
        try:
            work()
        finally:
            sys.settrace(before)
    assert seen and not {name for name, count in seen if count != 1} and library.get_num_threads() == 8


def command(*arguments):
    done = call_scm(*arguments)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("request_", REQUESTS)
def test_the_library_and_the_commands(request_, tmp_path):
    request = request_ | {"seed": 1}
    setting = {name: value for name, value in request.items() if name != "output"}
    np.save("x.npy", x := np.ones((2, 50), np.complex64))

    def work():
        service.antennas(request)
        drop = service.generate(request | {"output": {"include_rays": True}}).drop
        list(service.stream(request))
        list(service.stream({"drop": drop}))
        service.Transmitter(setting | {"signal": SIGNAL}).send(x)
        command("generate", json.dumps(request), "-o", "h.npz", "--plot", "h.svg")
        command("transmit", json.dumps(setting | {"signal": SIGNAL}), "x.npy", "-o", "y.npy")
        Store(tmp_path / "out.zarr").begin(Plan(request, Limits()))
        write_task(0, str(tmp_path / "out.zarr"), "run", Limits())

    assert_guarded(work)


def test_a_calibration():
    assert_guarded(lambda: command("calibrate", "--seed", "2", "--link-count", "300"))


def test_a_check():
    setting = {"environment": "cdl_a", "overrides": {"asd_deg": 9}}
    drop = draw(20, **setting)
    assert_guarded(lambda: check(setting | {"drop": {name: drop[name] for name in NEEDED}}, Limits()))


def test_a_pattern_of_circular_fields(tmp_path):
    rows = [f"{theta},{phi},3,-9,10,20" for theta in range(0, 181, 30) for phi in range(0, 360, 30)]
    heading = "Theta [deg],Phi [deg],Gain LHCP [dB],Gain RHCP [dB],Phase LHCP [deg],Phase RHCP [deg]"
    (tmp_path / "p.csv").write_text("\n".join([heading, *rows]))
    assert_guarded(lambda: command("pattern", "p.csv", "--sphere"))


@pytest.mark.parametrize("request_", REQUESTS[:3])
def test_the_cores_own_functions(request_):
    job = Plan(request_ | {"seed": 1}, Limits()).job
    source = job.source

    def work():
        if "network" in request_:
            drawn = scm_core.draw_network(source.model, source.network, job.radio.bs_array, job.radio.ms_array, 1)
            scm_core.weak_interference(source.model, source.network, drawn, job.radio, job.sampling, 1)
        drop = scm_core.draw_links(source.model, scm_core.Links(), 1)
        h = scm_core.path_coefficients(drop, job.radio, job.sampling)
        scm_core.in_domain(h, drop.delays_s, scm_core.Subcarriers(8, 15e3))

    assert_guarded(work)
