"""Comparisons with real second solvers."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pyomo.environ as pyo
import pytest


def compare(*arguments):
    command = ["rustbb", "compare", "--json", "out.json", "--profile", "out.svg", *arguments]
    subprocess.run(command, check=True, timeout=300)
    ElementTree.parse("out.svg")
    return json.loads(Path("out.json").read_text())["runs"]


def write_three_machines(name):
    jobs, machines = list(enumerate([7, 5, 4, 4, 3, 2])), range(3)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(jobs)), machines, domain=pyo.Binary)
    model.end = pyo.Var(bounds=(0, 25))
    model.rows = pyo.ConstraintList()
    for job, _ in jobs:
        model.rows.add(sum(model.x[job, k] for k in machines) == 1)
    for k in machines:
        model.rows.add(sum(length * model.x[job, k] for job, length in jobs) <= model.end)
    model.goal = pyo.Objective(expr=model.end)
    model.write(name)


def test_cbc_agrees_on_the_original_and_the_narrowed_model(cbc):
    write_three_machines("m.nl")
    runs = compare("m.nl", "--solver", cbc, "--narrowed")
    assert [run["status"] for run in runs] == ["optimal"] * 3
    assert [run["objective"] for run in runs] == pytest.approx([9] * 3, abs=1e-3)


def test_cbcs_binary_answer_is_checked(cbc, aslcheck):
    write_three_machines("m.nl")
    subprocess.run([aslcheck, "--binary", "m.nl", "b"], check=True)
    subprocess.run([cbc, "b", "-AMPL"], check=True, stdin=subprocess.DEVNULL)
    assert Path("b.sol").read_bytes()[4:10] == b"binary"
    assert "Objective  9" in subprocess.check_output(["rustbb", "check", "b"], text=True)


def test_bound_and_nodes_are_read_from_a_real_log_of_couenne(corpus):
    log = corpus.parent / "baselines/couenne-output.txt"
    subprocess.run(["rustbb", "model", "pesc", "4", "-o", "m.nl"], check=True)
    Path("couenne").write_text(f"#!/bin/sh\nrustbb m -AMPL outlev=0\ncat '{log}'\n")
    Path("couenne").chmod(0o755)
    _, couenne = compare("m.nl", "--solver", "./couenne")
    assert (couenne["bound"], couenne["nodes"]) == (0.292893, 58)


def test_the_benchmark_against_scip_runs_and_reads_its_own_tables(root):
    shutil.copyfile(root / "fixtures/clients/disc.nl", "disc.nl")
    script = [sys.executable, root / "benches/versus_scip.py"]
    first = subprocess.check_output([*script, ".", "--rustbb", "rustbb", "--out", "t"], text=True)
    tables = ["--tables", "t-rustbb.tsv", "t-scip.tsv", "--profile", "t.svg"]
    assert "rustbb: 1 of 1 solved" in first
    assert "SCIP: 1 of 1 solved" in first
    assert subprocess.check_output([*script, *tables], text=True) == first
    ElementTree.parse("t.svg")
