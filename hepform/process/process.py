"""A process of a model: its diagrams and their filters."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from hepform.errors import ModelError, UnsupportedError
from hepform.models.diagrams import Diagram, generate_diagrams
from hepform.models.model import Model, Particle
from hepform.models.reactions import parse_process
from hepform.process.base import ProcessBase


class Process(ProcessBase):
    """The diagrams of `process`, written as in MadGraph, with `loops` 0 or 1.

    `orders` are upper limits on the amplitude's coupling orders; with none, the lowest order is taken.
    `loop_particles`, `exclude` and the predicate `select` filter the diagrams. `gauge` is "unitary", the
    default for trees, or "feynman", the default at one loop. `max_diagrams` and `max_terms` stop hopeless
    work. An `executor` of `concurrent.futures` does the loop diagrams in parallel.
    """

    def __init__(
        self,
        model: Model,
        process: str,
        loops: int = 0,
        *,
        orders: Mapping[str, int] | None = None,
        loop_particles: Iterable[Particle | str | int] | None = None,
        exclude: Iterable[Particle | str | int] = (),
        select: Callable[[Diagram], bool] | None = None,
        gauge: str | None = None,
        max_diagrams: int = 10_000,
        max_terms: int = 10_000_000,
        executor: Executor | None = None,
    ) -> None:
        if not isinstance(model, Model):
            raise TypeError(f"the model must come from load_model, and cannot be {model!r}")
        self.model, self.loops, self.max_terms, self.executor = model, loops, max_terms, executor
        self.gauge = gauge or ("feynman" if loops else "unitary")
        self.reaction = parse_process(model, process)
        exclude = exclude if isinstance(exclude, str) else tuple(exclude)
        self._filters: dict[str, Any] = {"orders": orders, "exclude": exclude, "max_diagrams": max_diagrams}
        self.diagrams = generate_diagrams(
            model,
            self.reaction,
            loops,
            loop_particles=loop_particles,
            select=select,
            gauge=self.gauge,
            **self._filters,
        )
        if not self.diagrams:
            hint = "" if loops else "; if it is loop induced, give loops=1"
            raise ModelError(
                f"{self.reaction} has no diagram in {model.name} with these orders and filters{hint}"
            )
        self.externals = self.diagrams[0].externals

    def __repr__(self) -> str:
        return (
            f"<Process {self.reaction}: {len(self.diagrams)} {'one-loop' if self.loops else 'tree'} diagrams>"
        )

    def _check_complete(self) -> None:
        if self.loops and generate_diagrams(self.model, self.reaction, **self._filters):
            raise UnsupportedError(
                f"{self.reaction} has tree diagrams, so its one-loop amplitude is bare and needs "
                "counterterms, which hepform does not make. amplitude() gives it as an expression"
            )
