"""Ten times the terms may take at most fifteen times as long."""

from collections.abc import Callable, Iterator
from functools import partial

from timing import Figure, best_times

import hepform as hf

p, q, k = hf.vectors("p q k")
mu = hf.indices("mu")
x, *couplings = hf.symbols("x c:400")
family = hf.vector_family("v")


def terms(count: int) -> Iterator[hf.Expr]:
    for n in range(count):
        yield couplings[n % 400] * (x * hf.SDot(p, family(n // 400))) * (q[mu] * k[mu])


def with_sum(count: int) -> hf.Expr:
    total: hf.Expr = sum(terms(count), 0 * hf.Sqr(p))
    assert total.term_count == count
    return total


def with_increments(count: int) -> None:
    total = 0 * hf.Sqr(p)
    for term in terms(count):
        total += term
    assert total.term_count == count


def measure() -> Iterator[Figure]:
    sizes = 100_000, 10_000
    built = {count: with_sum(count) for count in sizes}
    jobs: dict[str, Callable[[int], object]] = {
        "built with sum()": with_sum,
        "built with +=": with_increments,
        "substituted in": lambda count: built[count].subs({x: 2 * x, q: p + k}).term_count,
        "collected": lambda count: hf.collect(built[count], p).term_count,
    }
    for label, job in jobs.items():
        large, small = best_times(*(partial(job, count) for count in sizes), rounds=2)
        yield Figure(f"10^5 terms {label}", large, "10^4 terms", small, 15)
