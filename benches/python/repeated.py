"""Times solves that follow a small change: the cost of Python around one, and a battery's plan against PIQP."""

from __future__ import annotations

import math
import statistics
import time

import numpy as np
import piqp
import scipy.sparse

import sgp

MOST_OVERHEAD = 50e-6


def overhead() -> None:
    rng = np.random.default_rng(0)
    text = """data a: Matrix[m, n]; data b: Vector[m]; var x: Vector[n];
        minimize sum_squares(a * x - b); subject to x in simplex;"""
    b = rng.normal(size=20)
    solver, whole, inside = sgp.Problem(text).solver(a=rng.normal(size=(20, 10)), b=b), [], []
    for changed in b + rng.normal(0, 0.01, (5000, 20)):
        start = time.perf_counter()
        solver.update(b=changed)
        result = solver.solve()
        whole.append(time.perf_counter() - start)
        inside.append(result.seconds)
    outside = statistics.median(np.subtract(whole, inside))
    print(f"An update and a solve: {1e6 * statistics.median(whole):.1f} µs, {1e6 * outside:.1f} µs outside the engine")
    if outside > MOST_OVERHEAD:
        raise SystemExit("the overhead is too large")


def battery(n: int = 48, hours: int = 500) -> None:
    text = """data price: Vector[n]; data now: Scalar; var level: Vector[n + 1]; var flow: Vector[n];
        minimize dot(price, flow) + sum_squares(flow) / 4;
        subject to level[1..] == 0.99 * level[..n] + flow, level[0] == now, 0 <= level <= 5, -1 <= flow <= 1;"""
    prices = 2 + np.sin(np.arange(n + hours) / 4) + np.random.default_rng(0).normal(0, 0.3, n + hours)
    solver, peer = sgp.Problem(text).solver(price=prices[:n], now=2), piqp.SparseSolver()
    levels, flows = scipy.sparse.eye(n + 1) - 0.99 * scipy.sparse.eye(n + 1, k=-1), -scipy.sparse.eye(n + 1, n, k=-1)
    sizes, right, cost = [n + 1, n], np.zeros(n + 1), np.zeros(2 * n + 1)
    hessian, rows = scipy.sparse.diags(np.repeat([0, 0.5], sizes)).tocsc(), scipy.sparse.hstack([levels, flows]).tocsc()
    peer.setup(hessian, cost, rows, right, x_l=np.repeat([0.0, -1], sizes), x_u=np.repeat([5.0, 1], sizes))
    right[0], ours, theirs = 2, 0.0, 0.0
    for hour in range(hours):
        cost[n + 1 :], start = prices[hour : hour + n], time.perf_counter()
        peer.update(c=cost, b=right)
        peer.solve()
        middle = time.perf_counter()
        solver.update(price=cost[n + 1 :], now=right[0])
        result = solver.solve()
        theirs, ours = theirs + middle - start, ours + time.perf_counter() - middle
        if not math.isclose(result.objective, peer.result.info.primal_obj, rel_tol=1e-5):
            raise SystemExit(f"the objectives differ in hour {hour}")
        right[0] = np.clip(result.level[1], 0, 5)
    print(f"A plan of {n} hours: {1e6 * ours / hours:.0f} µs, and {1e6 * theirs / hours:.0f} µs in PIQP")


if __name__ == "__main__":
    battery()
    overhead()
