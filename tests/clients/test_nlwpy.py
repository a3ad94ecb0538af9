"""nlwpy is the .nl writer and .sol reader that AMPL publishes."""

from pathlib import Path

import nlwpy
import pytest


@pytest.mark.parametrize(("text_mode", "letter"), [(1, b"g"), (0, b"b")])
def test_a_nonconvex_integer_model_is_solved(text_mode, letter):
    """min x^2 - y^2 - z with x + y + z >= 4.5 and y + z <= 3.5, where y and z are integers."""
    model = nlwpy.NLModel("example")
    model.SetCols([0, 0, 0], [9, 2, 9], [0, 1, 1])
    model.SetColNames(["x", "y", "z"])
    infinity = float("inf")
    rows = [0, 3], [0, 1, 2, 1, 2], [1, 1, 1, 1, 1]
    model.SetRows([4.5, -infinity], [infinity, 3.5], nlwpy.MatrixFormat.Rowwise, *rows)
    model.SetLinearObjective(nlwpy.ObjSense.Minimize, 0, [0, 0, -1])
    model.SetHessian(nlwpy.HessianFormat.Square, [0, 1, 2], [0, 1], [2, -2])
    model.AddSuffix(nlwpy.NLSuffix("priority", 0, [0, 1, 2]))
    options = nlwpy.MakeNLOptionsBasic_Default()
    options.n_text_mode_ = text_mode
    solver = nlwpy.NLSolver()
    solver.SetNLOptions(options)
    solver.SetFileStub("example")

    answer = solver.Solve(model, "rustbb", "timelim=60 threads=1")

    assert Path("example.nl").read_bytes()[:1] == letter
    assert answer.solve_result_ == 0, solver.GetErrorMessage()
    assert list(answer.x_) == pytest.approx([1.5, 2, 1], abs=1e-3)
    assert answer.obj_val_ == pytest.approx(-2.75, abs=1e-3)
