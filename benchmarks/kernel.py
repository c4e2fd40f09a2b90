"""One thread, in process: each workload beside quadriga-lib, plain NumPy and the arithmetic limit."""

from collections import deque
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np

import service
from benchmarks import common, rivals
from scm_core.synthesis.kernel import aligned_empty, split_time
from service.jobs.plan import BLOCK_BYTES

FLOPS_PER_COEFFICIENT = 160  # 20 complex multiplications and additions
_MATRIX_SIDE = 1024


def _exhaust(blocks: rivals.Blocks) -> None:
    deque(blocks(), maxlen=0)


def _kernel_alone(request: common.Request) -> Callable[[], None]:
    """The kernel's matrix products for W2 and their copy into a block, with no rays, tables or planning."""
    links, pairs, paths, samples = request["links"]["count"], 8, 6, request["time"]["samples"]
    coarse, fine = split_time(pairs, samples)
    left, right = (np.ones((rows, paths, 40), np.float32) for rows in (pairs * coarse, 2 * fine))
    product = aligned_empty((paths, pairs * coarse, 2 * fine), np.dtype(np.float32))
    series = product.view(np.complex64).reshape(paths, pairs, -1)[..., :samples].swapaxes(0, 1)
    block = aligned_empty((BLOCK_BYTES // series.nbytes, *series.shape), series.dtype)

    def run() -> None:
        for link in range(links):
            np.matmul(left.swapaxes(0, 1), right.transpose(1, 2, 0), out=product)
            block[link % len(block)] = series

    return run


def _measure(name: str, request: common.Request) -> tuple[dict[str, float], float]:
    """Coefficients a second for each contender, and our error."""
    error = common.require_accuracy(name, common.stream_error(request))
    count = common.drain(request)
    matrix = np.random.default_rng(0).random((_MATRIX_SIDE, 2 * _MATRIX_SIDE), np.float32).view(np.complex64)
    contenders = {
        "ours": partial(common.drain, request),
        "limit": partial(np.matmul, matrix, matrix, out=matrix.copy()),
    }
    if name == "W2":
        contenders["products"] = _kernel_alone(request)
    if name.startswith("W"):
        exact = service.generate(common.in_double(request))
        others = {"plain": rivals.plain_numpy} | ({"quadriga": rivals.quadriga} if find_spec("quadriga_lib") else {})
        for rival, prepare in others.items():
            blocks = prepare(exact)
            common.require_accuracy(
                f"{rival} on {name}", common.worst_error(np.concatenate([*blocks()]), exact.h), 1e-3
            )
            contenders[rival] = partial(_exhaust, blocks)
        del exact
    seconds = common.best_seconds(contenders, 12 if name in ("W2", "W4") else 3)
    rates = {contender: count / each for contender, each in seconds.items()}
    return rates | {"limit": 8 * _MATRIX_SIDE**3 / FLOPS_PER_COEFFICIENT / seconds["limit"]}, error


def main() -> None:
    rates, rows = {}, []
    for name, request in common.WORKLOADS.items():
        rates[name], error = _measure(name, request)
        cells = [
            f"{rates[name][who] / 1e6:.3g}" if who in rates[name] else ""
            for who in ("ours", "quadriga", "plain", "limit")
        ]
        rows.append([name, *cells, f"{error:.1e}"])
    heads = [
        "million coefficients a second",
        "this project",
        "quadriga-lib",
        "`exp` and `einsum`",
        "arithmetic limit",
        "our error",
    ]
    common.print_table(heads, rows)

    def ratio(name: str, other: str) -> float:
        return rates[name]["ours"] / rates[name][other]

    rows = [common.target("W2 over `exp` and `einsum`", ratio("W2", "plain"), "x", 25)]
    if "quadriga" in rates["W2"]:
        rows += [
            common.target(f"{name} over quadriga-lib", ratio(name, "quadriga"), "x", 8, 20) for name in ("W2", "W3")
        ]
    else:
        print("\nquadriga-lib is not installed, so it was not measured; it is in the extra `bench`.")
    for name, required, aim in (("W2", 35, 70), ("W4", 45, 80)):
        rows.append(
            common.target(f"{name}, share of the arithmetic limit", 100 * ratio(name, "limit"), " %", required, aim)
        )
    common.print_table(common.TARGET_HEADS, rows)
    print(f"\nW2's matrix products and their copy, alone, give {rates['W2']['products'] / 1e6:.3g} million a second.")


if __name__ == "__main__":
    main()
