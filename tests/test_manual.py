"""The commands, examples and links in the manual."""

import doctest
import os
import re
import shlex
from itertools import pairwise
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

from dashboard.cli.commands import parse
from dashboard.cli.main import main
from dashboard.cli.serve import panel_options

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
COMMANDS = [
    shlex.split(line, comments=True)[1:]
    for page in PAGES
    for block in re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    for line in block.replace("\\\n", " ").splitlines()
    if line.startswith("closepairs ")
]
FEWER = {"runs": 2, "permutations": 39, "model-permutations": 19}


def without(options, words):
    flags = {f"--{name}" for name in options}
    return [word for before, word in pairwise(["", *words]) if not {before, word} & flags]


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_commands_in_the_manual(words, tmp_path, monkeypatch):
    """Those that serve or need a cluster are only parsed here: tests/browser and tests/compute run their like."""
    arguments = parse(words)
    if arguments.command == "serve":
        assert panel_options(arguments)[1].port == arguments.port
    elif not arguments.scheduler:
        monkeypatch.chdir(tmp_path)
        days = [f"{day}/3/2024" for day in range(1, 13)]
        cases = {"east": [2_680_000 + day**2 for day in range(12)], "north": 1_250_000, "onset": days}
        pd.DataFrame(cases).to_excel("cases.xlsx", index=False)
        fewer = [f"--{name}={count}" for name, count in FEWER.items() if hasattr(arguments, name)]
        assert main([*without(FEWER, words), *fewer]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_examples_and_links_in_the_manual(page):
    text = page.read_text(encoding="utf-8")
    examples = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(verbose=False).run(examples).failed == 0
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors_of(linked), f"{target}#{anchor}"


def test_the_notebook_goes_from_a_data_frame_to_a_figure(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "notebook.ipynb", as_version=4)
    nbformat.validate(notebook)
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    client.execute(env=os.environ | {"IPYTHONDIR": str(tmp_path), "PYTHONPATH": str(ROOT)})
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert {output.output_type for output in outputs} == {"execute_result"}  # no warning, and no stray print
    _, study, results, nulls, cells, heat_map = (output.data["text/html"] for output in outputs)
    assert ">660" in study and "<table" in results and "p_adjusted" in cells
    assert "Knox: p = 0.001" in nulls and "The tests over a grid of ranges" in heat_map
