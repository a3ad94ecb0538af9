"""The AMPL Solver Library and SCIP as independent readers of the files that we read and write."""

import json
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pyscipopt
import pytest


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def judged(aslcheck, model, answer):
    return json.loads(run(aslcheck, model, answer).stdout.splitlines()[-1])


def write_random_answer(model, generator):
    """A point within the bounds, or near 1 where there are none."""
    lines = [line.split("#")[0].split() for line in model.read_text().splitlines()]
    variables, rows = map(int, lines[1][:2])
    values = []
    for kind, *ends in lines[lines.index(["b"]) + 1 :][:variables]:
        lower = float(ends[0]) if kind in "024" else min([1, *map(float, ends)]) - 1
        upper = float(ends[-1]) if kind in "014" else lower + 2
        values.append(generator.uniform(lower, min(upper, lower + 10)))
    sol = ["random\n\nOptions", 3, 1, 1, 0, rows, 0, variables, variables, *values, "objno 0 0\n"]
    Path("random.sol").write_text("\n".join(map(str, sol)))


def test_every_corpus_model_has_the_same_values_at_a_random_point(aslcheck, corpus):
    compared = 0
    for model in sorted(corpus.glob("*/*.nl")):
        write_random_answer(model, random.Random(model.name))
        checked = run("rustbb", "check", model, "random.sol", "--json")
        assert checked.returncode in (0, 2), checked.stderr
        ours, theirs = json.loads(checked.stdout), judged(aslcheck, model, "random.sol")
        # The library knows no SOS sets, and gives up at the first undefined value.
        if theirs["violation"] < 1e300 and "sosno" not in model.read_text():
            assert ours["objective"] == pytest.approx(theirs["objective"], rel=1e-9), model
            expected = pytest.approx(theirs["violation"], rel=1e-2, abs=1e-12)
            assert ours["scaled_violation"] == expected, model
            compared += 1
    assert compared > 300


@pytest.mark.parametrize("name", ["pps_05", "pesc_03", "cps_04"])
def test_a_binary_model_gets_the_same_answer_and_the_library_reads_it(aslcheck, corpus, name):
    shutil.copyfile(next(corpus.glob(f"proofs/{name}*.nl")), "text.nl")
    run(aslcheck, "--binary", "text.nl", "binary")
    assert Path("binary.nl").read_bytes()[:1] == b"b"
    answers = []
    for stub in ("text", "binary"):
        run("rustbb", stub, "-AMPL", "threads=1", "timelim=60")
        answers.append(judged(aslcheck, f"{stub}.nl", f"{stub}.sol"))
        assert answers[-1]["code"] == 0
        assert answers[-1]["violation"] <= 1e-6
    assert answers[0]["objective"] == pytest.approx(answers[1]["objective"], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "optimum"), [("defined_variable", -0.25), ("sos1", 3), ("ring_6", -1.5)]
)
def test_a_narrowed_and_shuffled_model_keeps_its_optimum(aslcheck, corpus, root, name, optimum):
    run("rustbb", "narrow", corpus / f"edge/{name}.nl", "-o", "m.nl")
    run(sys.executable, root / "benches/shuffle_nl.py", "m.nl", "shuffled")
    for model in ("m.nl", "shuffled/m.nl"):
        run("rustbb", "-o", "m.sol", model, "timelim=60")
        assert judged(aslcheck, model, "m.sol")["objective"] == pytest.approx(optimum, abs=1e-3)
        scip = pyscipopt.Model()
        scip.readProblem(model)
        scip.setParam("limits/gap", 1e-4)
        scip.optimize()
        assert scip.getObjVal() == pytest.approx(optimum, abs=1e-3)
