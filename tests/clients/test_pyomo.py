import itertools
import json
import re
import shutil
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

Ending = pyo.TerminationCondition


def solve(model, name="rustbb", **keywords):
    return pyo.SolverFactory(name).solve(model, **keywords)


def points_in_square(count):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(count), range(2), bounds=(0, 1))
    model.spread = pyo.Var(bounds=(0, 2))
    model.apart = pyo.ConstraintList()
    for i, j in itertools.combinations(range(count), 2):
        model.apart.add(sum((model.x[i, k] - model.x[j, k]) ** 2 for k in (0, 1)) >= model.spread)
    model.goal = pyo.Objective(expr=model.spread, sense=pyo.maximize)
    return model


def test_the_solver_is_available_and_has_a_version():
    solver = pyo.SolverFactory("rustbb")
    assert solver.available()
    assert solver.version() > (0, 0, 0)


def test_the_example_in_the_manual_runs(root, capsys):
    exec(re.search(r"```python\n(.*?)```", (root / "docs/guide/pyomo.md").read_text(), re.S)[1], {})
    assert capsys.readouterr().out.split()[-2:] == ["optimal", "0.5"]


def test_options_arrive_also_with_spaces_and_under_couennes_names():
    options = {"json": "my résult.json", "couenne.time_limit": 60, "threads": 1, "max_iter": 9}
    result = solve(points_in_square(5), options=options, symbolic_solver_labels=True)
    assert result.solver.termination_condition == Ending.optimal
    objective = json.loads(Path("my résult.json").read_text())["objective"]
    assert objective == pytest.approx(0.5, abs=1e-4)


def test_a_copy_named_couenne_serves_a_script_written_for_couenne(tmp_path, monkeypatch):
    (tmp_path / "couenne").symlink_to(shutil.which("rustbb"))
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    Path("couenne.opt").write_text("time_limit 60\nproblem_print_level 0\n")
    result = solve(points_in_square(3), "couenne", options={"bonmin.allowable_gap": 1e-5})
    assert result.solver.termination_condition == Ending.optimal


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_dual_is_the_slope_of_the_optimum_in_the_users_sense(sense):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-10, 10))
    model.least = pyo.Constraint(expr=model.x >= 2)
    model.goal = pyo.Objective(expr=sense * model.x**2, sense=sense)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.bestbound = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(model)
    assert model.dual[model.least] == pytest.approx(4 * sense, abs=1e-3)
    assert model.bestbound[model.goal] == pytest.approx(4 * sense, abs=1e-3)


@pytest.mark.parametrize(("kind", "optimum"), [(1, 4), (2, 6)])
def test_an_sos_set_is_enforced(kind, optimum):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=(0, 1))
    model.few = pyo.SOSConstraint(var=model.x, sos=kind)
    gains = sum(gain * model.x[i] for i, gain in enumerate([3, 1, 2, 4]))
    model.goal = pyo.Objective(expr=gains, sense=pyo.maximize)
    solve(model)
    assert pyo.value(model.goal) == pytest.approx(optimum, abs=1e-3)


def test_a_complementarity_is_enforced():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var(bounds=(0, 5))
    model.pair = Complementarity(expr=complements(model.x >= 0, model.y >= 0))
    model.goal = pyo.Objective(expr=(model.x - 1) ** 2 + (model.y - 2) ** 2)
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    solve(model)
    assert pyo.value(model.goal) == pytest.approx(1, abs=1e-3)


def test_an_infeasible_model_is_called_infeasible():
    model = points_in_square(3)
    model.spread.setlb(1.5)
    assert solve(model, load_solutions=False).solver.termination_condition == Ending.infeasible


def test_a_time_limit_loads_the_incumbent():
    model = points_in_square(43)
    result = solve(model, options={"timelim": 3, "threads": 1})
    assert result.solver.termination_condition == Ending.maxIterations
    assert model.spread.value > 0
    assert all(row.slack() >= -1e-6 for row in model.apart.values())
