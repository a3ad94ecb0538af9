"""Tests through real clients. RUSTBB names the program; the other variables are optional.

ASLCHECK  a program that judges a .sol with the AMPL Solver Library and prints JSON
CORPUS    a folder of folders of .nl files
CBC       a Cbc built with its AMPL interface
"""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
RUSTBB = Path(os.environ.get("RUSTBB", ROOT / "target/debug/rustbb")).absolute()


def from_environment(name):
    if name not in os.environ:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not set")
    return Path(os.environ[name])


@pytest.fixture(autouse=True)
def on_the_path_in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", f"{RUSTBB.parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    assert shutil.which("rustbb") == str(RUSTBB)


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def aslcheck():
    return from_environment("ASLCHECK")


@pytest.fixture
def corpus():
    return from_environment("CORPUS")


@pytest.fixture
def cbc():
    return from_environment("CBC")
