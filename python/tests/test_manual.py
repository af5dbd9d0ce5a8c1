"""The examples of the manual and of the docstrings."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import sgp

ROOT = Path(__file__).parents[2]
PAGES = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if (blocks := re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE))
}


@pytest.mark.parametrize("name", PAGES)
def test_a_page_runs(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    scope = {}
    exec(compile("\n".join(PAGES[name]), name, "exec"), scope)
    assert scope["result"].converged


def test_the_docstrings_hold():
    names = ["sgp", *(module.name for module in pkgutil.walk_packages(sgp.__path__, "sgp."))]
    modules = [importlib.import_module(name) for name in names if name != "sgp._native"]
    found = [doctest.testmod(module, extraglobs={"sgp": sgp, "np": np}) for module in modules]
    assert sum(each.failed for each in found) == 0 and sum(each.attempted for each in found) >= 15
