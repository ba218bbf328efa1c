"""A hook for mkdocs: run the gallery's code, and put what each block makes beneath it."""

import ast
import html
import inspect
import re
import tempfile
import warnings
from pathlib import Path
from unittest import mock

from mkdocs.structure.files import File

PAGE = "gallery.md"
BLOCK = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def on_files(files, config):
    page, namespace = files.get_file_from_path(PAGE), {}

    def with_result(block):
        shown, image = run(block[1], namespace)
        if image:
            name = f"gallery/{len(files)}.png"
            files.append(File.generated(config, name, content=image))
            shown = f"![{shown}]({name})"
        return f"{block[0]}\n\n{shown}"

    page.content_string = BLOCK.sub(with_result, page.content_string)
    return files


def run(code, namespace):
    """What the last line gives: a table as HTML, or a figure's title and its bytes."""
    from sharpbounds import MisfitWarning, report

    report.load_pyplot().switch_backend("agg")
    statements = ast.parse(code)
    last = statements.body.pop() if isinstance(statements.body[-1], ast.Expr) else None
    with (
        warnings.catch_warnings(action="ignore", category=MisfitWarning),
        mock.patch.object(report, "to_latex", wraps=report.to_latex) as typeset,
    ):
        exec(compile(statements, PAGE, "exec"), namespace)
        result = last and eval(compile(ast.Expression(last.value), PAGE, "eval"), namespace)
    if result is None:
        return "", None
    if isinstance(result, str):
        given, known = typeset.call_args.kwargs, inspect.signature(report.to_html).parameters
        options = {name: given[name] for name in given.keys() & known}
        options["title"] = given["caption"] or given["title"]
        table = report.to_html(*typeset.call_args.args, **options)
        source = f"<details><summary>LaTeX</summary><pre>{html.escape(result)}</pre></details>"
        return f'<div style="overflow-x: auto">{table}{source}</div>', None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "figure.png")
        report.save_figure(result, path)
        report.load_pyplot().close("all")
        return " ".join(result.get_title().split()), path.read_bytes()
