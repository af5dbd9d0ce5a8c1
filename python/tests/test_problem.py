"""Problems, solvers and results, against closed forms and SciPy."""

import json
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
import scipy.sparse.linalg

import sgp

FIT = "data a: Matrix[m, n]; data b: Vector[m]; var x: Vector[n]; minimize sum_squares(a * x - b); subject to x >= 0;"
SHRINK = """shrink<#[range(0.0..)] weight: f64 = 1, least: f64 = -9> {
    data b: Vector[n];
    var x: Vector[n];
    minimize sum_squares(x - b) / 2 + weight * norm1(x);
    subject to x <= 5, floor: sum(x) >= least;
}"""


def data(m=40, n=12, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(m, n)), rng.normal(size=m)


@pytest.mark.parametrize("shape", [(40, 12), (300, 50)])
@pytest.mark.parametrize(
    "form",
    [
        np.ascontiguousarray,
        np.asfortranarray,
        np.ndarray.tolist,
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
        lambda a: a.astype(">f8"),
        pd.DataFrame,
        scipy.sparse.csr_array,
        scipy.sparse.coo_matrix,
        scipy.sparse.linalg.aslinearoperator,
    ],
)
def test_every_form_of_a_matrix_gives_the_same_fit(form, shape):
    a, b = data(*shape)
    result = sgp.Problem(FIT).solve(a=form(a), b=b)
    assert result.converged
    np.testing.assert_allclose(result.x, scipy.optimize.nnls(a, b)[0], atol=1e-6)


def test_labels_are_matched_and_come_back():
    text = """data b: Vector[n]; data cap: Vector[n]; var x: Vector[n];
        minimize sum_squares(x - b); subject to limit: x <= cap;"""
    result = sgp.Problem(text).solve(b=pd.Series({"u": 3, "v": 1}), cap=pd.Series({"v": 9, "u": 2}))
    assert result.x.to_dict() == pytest.approx({"u": 2, "v": 1})
    assert result.duals["limit"].to_dict() == pytest.approx({"u": -2, "v": 0})
    with pytest.raises(ValueError, match="`w`|`v`"):
        sgp.Problem(text).solve(b=pd.Series({"u": 3, "v": 1}), cap=pd.Series({"w": 9, "u": 2}))


@pytest.mark.parametrize(
    "b", [[1j, 2], np.ma.array([1, 2], mask=[0, 1]), ["one", "two"], [1, np.nan], np.ones((2, 2, 2)), [[1], [1, 2]]]
)
def test_bad_data_is_named(b):
    with pytest.raises((ValueError, TypeError), match="`b`"):
        sgp.Problem(SHRINK).solve(b=b)


def test_a_mistake_in_the_text_has_its_place():
    with pytest.raises(ValueError, match="2:10"):
        sgp.Problem("var x: Scalar;\nminimize y;")


def test_a_failed_update_leaves_the_solver_as_it_was():
    solver = sgp.Problem(SHRINK).solver(b=[3, 0.5])
    with pytest.raises(ValueError, match="weight"):
        solver.update(b=[9, 9], weight=-1)
    np.testing.assert_allclose(solver.solve().x, [2, 0], atol=1e-6)
    solver.update(weight=0.25)
    np.testing.assert_allclose(solver.solve().x, [2.75, 0.25], atol=1e-6)


def test_problems_and_results_pickle():
    result = pickle.loads(pickle.dumps(sgp.Problem(SHRINK))).solve(b=[3, 0.5])
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.objective, list(copy.x), len(copy.trace)) == (result.objective, list(result.x), len(result.trace))
    assert "converged" in repr(copy) and "<table" in copy._repr_html_()


def test_another_ending_warns():
    with pytest.warns(sgp.ConvergenceWarning, match="infeasible"):
        result = sgp.Problem(SHRINK).solve(b=[3, 0.5], least=11)
    assert not result.converged and "floor" in result.conflict


@pytest.mark.parametrize("error", [KeyError("mine"), KeyboardInterrupt()])
def test_a_callbacks_exception_comes_through(error):
    def fail(_):
        raise error

    a, b = data()
    solver = sgp.Problem(FIT).solver(a=a, b=b)
    with pytest.raises(type(error)) as caught:
        solver.solve(callback=fail)
    assert caught.value is error and solver.solve().converged


def test_threads_solve_at_once():
    problem, meeting = sgp.Problem(FIT), threading.Barrier(3, timeout=60)

    def error(seed):
        a, b = data(seed=seed)
        result = problem.solver(a=a, b=b).solve(callback=lambda step: step.iteration or meeting.wait())
        return abs(result.x - scipy.optimize.nnls(a, b)[0]).max()

    with ThreadPoolExecutor(3) as pool:
        assert max(pool.map(error, range(3))) < 1e-6


def test_a_sweep_is_a_table():
    solver = sgp.Problem(SHRINK).solver(b=pd.Series({"u": 3, "v": 0.5}))
    table = solver.sweep("weight", [0.25, 1, 4], out="x")
    np.testing.assert_allclose(table[["x[u]", "x[v]"]], [[2.75, 0.25], [2, 0], [0, 0]], atol=1e-6)
    with pytest.warns(sgp.ConvergenceWarning):
        assert list(solver.sweep("least", [0, 11, 1])["status"]) == ["converged", "infeasible", "converged"]
    with pytest.raises(ValueError, match="weight"):
        solver.sweep("weight", [1, -1], callback=pytest.fail)


def test_a_list_of_ratings_completes_as_its_table_does():
    table = pd.DataFrame(np.outer([1, 2, 3], [1, 2, 2.5]), list("abc"), list("xyz"))
    table.loc["b", "z"] = np.nan
    problem, ratings = sgp.problem("matrix-completion"), table.stack().dropna().reset_index()
    listed, whole = problem.solve(ratings=ratings, radius=10), problem.solve(entries=table, radius=10)
    pd.testing.assert_frame_equal(listed.x, whole.x, atol=1e-5, check_names=False)
    with pytest.raises(ValueError, match="twice"):
        problem.solve(ratings=pd.concat([ratings, ratings[:1]]), radius=10)


def test_sets_of_ones_own():
    def vertex(cost):
        return np.eye(len(cost))[cost.argmin()]

    np.testing.assert_allclose(sgp.project(sgp.Set(oracle=vertex), [0.9, 0.5, -1]), [0.7, 0.3, 0], atol=1e-5)
    np.testing.assert_allclose(sgp.project(sgp.sets.each_row("simplex"), [[2, 0], [1, 1]]), [[1, 0], [0.5, 0.5]])
    with pytest.raises(ValueError, match="shape"):
        sgp.project(sgp.Set(project=lambda z: z[:1]), [1, 2])


def test_the_command_is_installed():
    done = subprocess.run([Path(sys.executable).with_name("sgp"), "run", "lasso", "--json"], capture_output=True)
    assert json.loads(done.stdout)["objective"] == pytest.approx(sgp.problem("lasso").solve().objective)


def test_importing_needs_only_numpy():
    code = "import sys, sgp; print(sorted({'pandas', 'scipy', 'cvxpy'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_an_update_in_another_order_leaves_unlabelled_inputs_in_theirs():
    problem = sgp.Problem("data a: Vector[n]; data b: Vector[n]; var x: Vector[n]; minimize sum_squares(x - a - b);")
    solver = problem.solver(a=pd.Series({"u": 1, "v": 2}), b=[10, 20])
    solver.update(a=pd.Series({"v": 4, "u": 3}))
    assert solver.solve().x.to_dict() == pytest.approx({"u": 13, "v": 24})


def test_an_option_among_the_inputs_is_told_its_place():
    with pytest.raises(TypeError, match="solver"):
        sgp.Problem(FIT).solve(a=[[1]], b=[1], time_limit=1)
