"""Every code block of the manual and the README runs, and prints what its page shows.

A page's blocks share a namespace and a folder. An `output` block lists lines that the block before
it must print. A `csv` block is saved under the file name that comes last before it. The examples
in docstrings run too.
"""

import doctest
import inspect
import re
import shlex
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import sharpbounds as sb
from sharpbounds._base import limits
from sharpbounds.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


def commands(kind, code):
    """The arguments of each call of the command in a shell block."""
    if kind not in ("sh", "bash", "shell", "console"):
        return []
    calls = re.findall(
        r"(?:^|&& )(?:\$ )?(?:\S*/|python3? -m )?sharpbounds ([^\n&>|]*)",
        code.replace("\\\n", " "),
        re.MULTILINE,
    )
    return [shlex.split(call, comments=True) for call in calls]


def has_code(page):
    return any(
        kind == "python" or commands(kind, code) for kind, code in BLOCK.findall(text_of(page))
    )


def write_readers_own_file():
    rng = np.random.default_rng(0)
    father = rng.choice(4, 2_000, p=[0.4, 0.3, 0.2, 0.1])
    son = np.clip(father + rng.integers(-2, 3, len(father)), 0, 3)
    columns = {"father_ed": father, "son_ed": son, "weight": rng.uniform(1, 2, len(father))}
    pd.DataFrame(columns).to_stata("sons.dta", write_index=False)


@pytest.mark.parametrize("page", list(filter(has_code, PAGES)), ids=lambda page: page.stem)
def test_every_block_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    write_readers_own_file()
    text, namespace, printed = text_of(page), {"__name__": "__main__"}, ""
    for block in BLOCK.finditer(text):
        (kind, code), before = block.groups(), text[: block.start(2)]
        if kind == "output":
            lines = [line.split() for line in printed.splitlines()]
            assert all(line.split() in lines for line in code.splitlines()), printed
        elif kind == "csv":
            Path(re.findall(r"`(\S+\.csv)`", before)[-1]).write_text(code, encoding="utf-8")
        elif kind == "python":
            exec(compile("\n" * before.count("\n") + code, str(page), "exec"), namespace)
        for arguments in commands(kind, code):
            # The catalogue has its own tests at full length.
            shorter = ["--trials", "2"] if arguments[0] == "verify" else []
            assert main(arguments + shorter) == 0, capsys.readouterr().err
        printed = capsys.readouterr().out
    pyplot.close("all")


def docstrings_with_examples():
    for path in sorted((ROOT / "sharpbounds").rglob("*.py")):
        if ">>> " in text_of(path):
            module = import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
            found = doctest.DocTestFinder().find(module, globs={})
            yield from (docstring for docstring in found if docstring.examples)


@pytest.mark.parametrize("docstring", list(docstrings_with_examples()), ids=lambda item: item.name)
def test_a_docstring_prints_what_it_shows(docstring, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.DocTestRunner(verbose=False).run(docstring).failed == 0


def test_each_main_function_has_an_example():
    functions = filter(inspect.isfunction, (getattr(sb, name) for name in sb.__all__))
    assert [function.__name__ for function in functions if ">>> " not in function.__doc__] == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {sb.__version__}\n" in text_of(ROOT / "CITATION.cff")


def test_the_readme_links_to_files_that_exist_and_to_every_page():
    links = set(re.findall(r'[("](docs/[^)"#]+)', text_of(ROOT / "README.md")))
    assert [link for link in links if not (ROOT / link).is_file()] == []
    assert {f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md")} <= links


def test_the_manual_states_every_size_limit():
    stated = re.findall(r"\| ([\d,]+) \|$", text_of(ROOT / "docs" / "solvers.md"), re.MULTILINE)
    assert {f"{value:,}" for name, value in vars(limits).items() if name.isupper()} <= set(stated)
