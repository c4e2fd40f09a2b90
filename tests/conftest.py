import gc

import httpx
import pytest
from hypothesis import HealthCheck, settings

from service.calibration import compare, compare_spatial
from service.machine import usable_cores
from tests.support.servers import HANG_S, running_server
from tests.support.surroundings import settle

settle()
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

SLOWEST_FILES = (
    "test_explorer",
    "test_calibration",
    "test_hard_users",
    "test_capacity",
    "test_export",
    "test_generated_clients",
    "test_docs",
    "test_routes",
    "test_cli",
    "test_openapi",
    "test_deployment",
    "test_ns3",
    "test_clients",
    "test_blas",
    "test_sphere_files",
    "test_fairness",
)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Start one worker more than there are cores, since a test often waits for a program that it has started."""
    return usable_cores() + 1


def pytest_collection_modifyitems(items):
    """Run the slowest files first, so that no worker is left alone with one of them at the end."""
    items.sort(key=lambda item: item.path.stem not in SLOWEST_FILES)


def pytest_collection_finish():
    """Keep the garbage collector from searching the loaded modules and tests again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def server():
    """A real server with the default limits."""
    with running_server(forked=False) as running:
        yield running


@pytest.fixture(scope="session")
def http(server):
    with httpx.Client(base_url=server.url, timeout=HANG_S) as client:
        yield client


@pytest.fixture(scope="session")
def keyed_server():
    with running_server(api_keys="first-secret, second-secret") as running:
        yield running


@pytest.fixture(scope="session", autouse=True)
def references_worked_out_once():
    """Keep the model's 30,000 links that a check compares a drop with. They follow from the request alone."""

    def remembered(work_out):
        kept = {}

        def sample_of(plan, *changes):
            key = repr(plan.listed_header().request), repr(changes)
            if key not in kept:
                if len(kept) == 6:
                    del kept[next(iter(kept))]
                kept[key] = work_out(plan, *changes)
            return kept[key]

        return sample_of

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compare_spatial, "model_sample", remembered(compare_spatial.model_sample))
        patch.setattr(compare, "sample_of", remembered(compare.sample_of))
        yield
