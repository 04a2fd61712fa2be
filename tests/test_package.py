import importlib
import inspect
import re
import tomllib
from pathlib import Path

import pytest
import yaml

from eegbook.press import chapters

ROOT = Path(__file__).parents[1]
PACKAGES = [importlib.import_module(f"eegbook.{name}") for name in chapters.names()]


def test_conda_installs_the_project_itself_and_every_dependency_is_pinned():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.split("=")[1] == project["requires-python"].removeprefix(">=") and "--editable ." in pip["pip"]
    pinned = {line.split("==")[0].lower().replace("_", "-") for line in (ROOT / "constraints.txt").read_text().split()}
    assert {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]} <= pinned
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == project["version"]


@pytest.mark.parametrize("function", [getattr(p, name) for p in PACKAGES for name in getattr(p, "__all__", [])])
def test_public_docstrings_name_every_parameter(function):
    described = function.__doc__.split("Parameters\n")[1].split("Returns\n")[0]
    assert all(re.search(rf"\b{name}\b", described) for name in inspect.signature(function).parameters)


@pytest.mark.parametrize("name", ["core", *chapters.names()])
def test_no_package_imports_another_chapter(name):
    text = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "lib/eegbook" / name).glob("*.py"))
    assert set(re.findall(r"(?:from|import) eegbook\.(\w+)", text)) <= {"core", name}
