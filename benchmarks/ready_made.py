"""The real server, except that it keeps the blocks of the one stream that it is asked for.

From the second request on it sends the same bytes without computing them: what is left is the wire's cost.
"""

from service.api import responses, server
from service.jobs.plan import Plan

_compute = responses.encoded_block
_made: dict[int, responses.Pieces] = {}


def _ready_made(plan: Plan, index: int) -> responses.Pieces:
    if index not in _made:
        _made[index] = _compute(plan, index)
    return _made[index]


if __name__ == "__main__":
    responses.encoded_block = _ready_made
    server.serve()
