"""One caller takes all that there is, and then another one comes."""

import asyncio
import hashlib
import sys
from contextlib import ExitStack

import httpx
import pytest

from service.api import capacity
from service.api.capacity import Capacity, Pausable, Ticket
from service.api.metrics import Metrics
from service.errors import ProblemError
from service.settings import MIB, Settings
from tests.support.helpers import problem_of
from tests.support.servers import HANG_S, post, probed_server, running_server, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="relies on Linux's sockets and loopback addresses")
KEYS = {"api_keys": "greedy,modest", "queue_seconds": 0}
MODEST = {"Authorization": "Bearer modest"}


def links(count, samples=1000):
    return {"seed": 1, "links": {"count": count}, "time": {"samples": samples}}


def sent(stack, server, route, request):
    return stack.enter_context(server.posted(route, request, {"Authorization": "Bearer greedy"}))


def fill(stack, server, route, request):
    """Open streams, and read none, until the server refuses one. Return those that it took."""
    taken = []
    while (response := sent(stack, server, route, request).getresponse()).status == 200:
        taken.append(response)
    assert response.status == 429
    return taken


@pytest.mark.parametrize(
    ("route", "request_"),
    [
        ("/v1/batches", links(300)),
        ("/v1/batches?format=raw", links(300)),
        ("/v1/batches?format=raw", links(3, 100_000)),
    ],
)
def test_streams_make_room_for_a_second_key_and_stay_whole(route, request_):
    with running_server(**KEYS, memory_budget_bytes=512 * MIB) as server, ExitStack() as stack:
        expected = hashlib.sha1(post(server.url + route, json=request_, headers=MODEST).content).digest()
        streams = fill(stack, server, route, request_)
        assert server.metric("scm_reserved_bytes") > 300 * MIB  # a lone caller gets the whole lane
        assert post(f"{server.url}/v1/coefficients?format=msgpack", json=links(500), headers=MODEST).status_code == 200
        assert server.metric("scm_set_aside_total") > 0
        assert {hashlib.file_digest(each, "sha1").digest() for each in reversed(streams)} == {expected}
        wait_until(lambda: server.metric("scm_reserved_bytes") == 0)


def test_without_keys_each_address_has_its_share_of_the_slots():
    with running_server(max_large_jobs=2, queue_seconds=0) as server, ExitStack() as stack:
        assert len(fill(stack, server, "/v1/batches", links(10**5))) == 2
        with httpx.Client(transport=httpx.HTTPTransport(local_address="127.0.0.7"), timeout=HANG_S) as other:
            assert other.post(f"{server.url}/v1/batches", json=links(200)).status_code == 200


def test_long_reports_make_room_and_start_again():
    with probed_server(**KEYS, hold_in="calibrate") as server, ExitStack() as stack:
        for count in range(1, 5):
            sent(stack, server, "/v1/calibration", {"link_count": 100})
            wait_until(lambda: server.metric("probe_held_work") == count)  # noqa: B023
        assert post(f"{server.url}/v1/coefficients?format=msgpack", json=links(1000), headers=MODEST).status_code == 200
        assert server.metric("scm_set_aside_total") > 0
        wait_until(lambda: server.metric("probe_held_work") == 4 and server.metric("scm_reserved_bytes") > 900 * MIB)


def test_a_job_that_cannot_fit_in_the_container_is_refused():
    prelude = "from service.api import capacity; capacity.memory_bytes = lambda: 256 << 20"
    with probed_server(prelude=prelude, memory_budget_bytes=100 * MIB) as server:
        url = f"{server.url}/v1/coefficients?format=mat"
        assert "/v1/batches" in problem_of(post(url, json=links(1300)))["request"]
        assert post(url, json=links(300)).status_code == 200  # it is over the budget, and runs alone


def test_an_idle_server_returns_its_free_memory(monkeypatch):
    async def scenario():
        returned, room, ticket = asyncio.Event(), Capacity(Settings(), Metrics()), Ticket()
        monkeypatch.setattr(capacity, "return_free_memory", returned.set)
        monkeypatch.setattr(capacity, "_QUIET_S", 0)
        await room.acquire(ticket, room.large, MIB)
        await asyncio.sleep(0.01)
        assert not returned.is_set()
        room.release(ticket)
        await asyncio.wait_for(returned.wait(), HANG_S)

    asyncio.run(scenario())


class Jobs:
    """Jobs of 100 MiB in a lane that holds six. One that is set aside keeps nothing."""

    def __init__(self):
        self.room = Capacity(Settings(memory_budget_bytes=800 * MIB, queue_seconds=0), Metrics())
        self.tickets = []

    async def start(self, caller, most=10):
        for _ in range(most):
            ticket = Ticket(caller)
            try:
                await self.room.acquire(ticket, self.room.large, 100 * MIB)
            except ProblemError:
                return
            ticket.pausable = Pausable(lambda: None, 0, True)
            self.tickets.append(ticket)

    def running(self):
        return "".join(each.caller for each in self.tickets if not each.owed_bytes)


def test_callers_who_want_everything_get_equal_shares():
    async def scenario():
        jobs, seen = Jobs(), []
        for caller in "abca":
            await jobs.start(caller)
            seen.append(jobs.running())
        return seen

    assert asyncio.run(scenario()) == ["aaaaaa", "aaabbb", "aabbcc", "aabbcc"]


def test_the_streams_of_one_caller_take_turns(monkeypatch):
    async def scenario():
        jobs = Jobs()
        await jobs.start("a")
        await jobs.start("b")
        await asyncio.wait_for(jobs.room.resume(jobs.tickets[5], lambda: None), HANG_S)
        return [index for index, each in enumerate(jobs.tickets) if each.owed_bytes]

    monkeypatch.setattr(capacity, "_ROTATION_S", 0)
    assert asyncio.run(scenario()) == [0, 3, 4]
