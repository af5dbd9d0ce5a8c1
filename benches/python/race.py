"""Times sgp against CVXPY and against specialists, from the model to the answer. An argument names a chart to draw."""

from __future__ import annotations

import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from matplotlib import figure, rc_context
from models import ALL, Case

SOLVERS: dict[str, tuple[str, dict[str, float]]] = {
    "SCS": ("time_limit_secs", {"eps": 1e-6}),
    "CLARABEL": ("time_limit", {}),
    "OSQP": ("time_limit", {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iter": 100_000}),
}
# Beyond this order, the dense system that Clarabel makes of a semidefinite cone takes minutes and gigabytes.
LARGEST_CONE = 50


def best_time(call: Callable[[], object], turns: int = 5) -> float:
    time.sleep(0.3)  # The last solver's threads spin for a moment.
    times = []
    for _ in range(turns):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
        if sum(times) > 3:
            break
    return min(times)


def value(case: Case, point: Any) -> float:
    """The objective at a point, as CVXPY computes it, or infinity if it is not feasible."""
    for variable in cp.Problem(cp.Minimize(case.objective), case.constraints).variables():
        variable.value = point[variable.name()]
    is_feasible = all(np.max(constraint.violation()) <= 1e-5 for constraint in case.constraints)
    return float(case.objective.value) if is_feasible else math.inf


def fastest_of_cvxpy(case: Case, goal: float) -> tuple[str, float]:
    found = ("", 60.0)
    for solver, (limit, settings) in SOLVERS.items():
        problem = cp.Problem(cp.Minimize(case.objective), case.constraints)
        is_spectral = cp.normNuc in problem.atoms() or any(each.is_symmetric() for each in problem.variables())
        if solver == "CLARABEL" and is_spectral and len(problem.variables()[0].value) > LARGEST_CONE:
            continue
        try:
            seconds = best_time(partial(problem.solve, solver=solver, **settings, **{limit: found[1]}), 1)
        except cp.SolverError:
            continue
        if problem.status == cp.OPTIMAL and math.isclose(problem.value, goal, rel_tol=1e-4):
            found = min(found, (solver, seconds), key=lambda own: own[1])
    if not found[0]:
        raise SystemExit(f"{case.name}: no solver agrees with sgp's objective of {goal}")
    return f"CVXPY, {found[0]}", found[1]


def specialist(case: Case, name: str, fit: Callable[[float], Any], goal: float) -> tuple[str, float]:
    """Its time at the loosest tolerance that comes within 1e-6 of the goal."""
    tolerance = next(tol for tol in np.logspace(-1, -10, 10) if value(case, fit(tol)) <= goal + 1e-6 * abs(goal))
    return name, best_time(partial(fit, tolerance))


def draw(ratios: list[tuple[str, str, float]], path: str) -> None:
    names = list(dict.fromkeys(name for name, _, _ in sorted(ratios, key=lambda row: (row[1] != "CVXPY", row[2]))))
    chart = figure.Figure((7, 5), layout="constrained")
    axes = chart.subplots()
    for peer, marker in zip(dict.fromkeys(peer for _, peer, _ in ratios), "osD", strict=False):
        points = [(ratio, names.index(name)) for name, own, ratio in ratios if own == peer]
        axes.scatter(*zip(*points, strict=True), marker=marker, label=peer, zorder=2)
    axes.axvline(1, color="black", linewidth=1)
    axes.set(xscale="log", xlabel="The peer's time over sgp's. Left of the line, the peer wins.")
    axes.set_yticks(range(len(names)), names)
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.grid(color="0.9")
    axes.legend(loc="lower right")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "sgp"}):
        chart.savefig(path, metadata={"Date": None, "Creator": None})


def main() -> None:
    warnings.simplefilter("ignore")
    print("| Problem | sgp (ms) | Peer | Its time (ms) | Ratio |\n|---|---|---|---|---|")
    ratios = []
    for make in ALL:
        case = make(np.random.default_rng(0))
        result, seconds = case.solve(), best_time(case.solve)
        if not result.converged:
            raise SystemExit(f"{case.name}: {result.status}")
        goal = value(case, result)
        peers = [fastest_of_cvxpy(case, goal)]
        peers += [specialist(case, *case.specialist, goal)] if case.specialist else []
        for peer, theirs in peers:
            cells = case.name, f"{1e3 * seconds:.1f}", peer, f"{1e3 * theirs:.1f}", f"{theirs / seconds:.2f}"
            print(f"| {' | '.join(cells)} |", flush=True)
            ratios.append((case.name, peer.partition(",")[0], theirs / seconds))
    for peer in dict.fromkeys(peer for _, peer, _ in ratios):
        print(f"{peer}: {statistics.geometric_mean(r for _, own, r in ratios if own == peer):.2f}× in the mean")
    for path in sys.argv[1:]:
        draw(ratios, path)


if __name__ == "__main__":
    main()
