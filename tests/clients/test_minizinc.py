import json
import re
import subprocess
from pathlib import Path

import pytest


def minizinc(root, model, *flags):
    Path("model.mzn").write_text(model)
    command = ["minizinc", "--solver", root / "packaging/rustbb.msc", *flags, "model.mzn"]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


def test_the_example_in_the_manual_runs(root):
    model = re.search(
        r"```minizinc\n(.*?)```", (root / "docs/guide/minizinc.md").read_text(), re.S
    )[1]
    output = minizinc(root, model, "--nl-flags", "timelim=60 threads=1")
    values = dict(re.findall(r"(\w+) = (.*);", output))
    assert output.rstrip().endswith("==========")
    assert values["k"] == "3"
    assert float(values["x"]) * float(values["y"]) == pytest.approx(1.5, abs=1e-3)


def test_an_infeasible_model_is_unsatisfiable(root):
    model = "var 1..9: a; var 1..9: b; constraint a * a = 2 * b * b; solve satisfy;"
    assert "=====UNSATISFIABLE=====" in minizinc(root, model)


def test_the_configuration_has_the_programs_version(root):
    version = json.loads((root / "packaging/rustbb.msc").read_text())["version"]
    assert subprocess.check_output(["rustbb", "-v"], text=True).split()[1] == version
