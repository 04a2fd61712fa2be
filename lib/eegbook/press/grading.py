"""The exercises as a course folder for nbgrader, with one assignment a chapter."""

import ast
import re
import textwrap
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from eegbook.press import chapters, portable
from eegbook.press.layout import has_tag

_CONFIG = """c = get_config()  # noqa: F821
c.CourseDirectory.course_id = "eegbook"
c.ClearSolutions.code_stub = {"python": "# YOUR CODE HERE\\nraise NotImplementedError"}
"""
_OPENING = (
    "Write each function where it says YOUR CODE HERE, and run the cell after it. That says what is wrong, if anything."
)
_UNMARKED = "\n*Only the function is marked. The part on the chapter's own data needs the chapter's notebook.*"
_HIDDEN = """print("Correct.")
### BEGIN HIDDEN TESTS
# Tests that you add here are not released to students.
### END HIDDEN TESTS"""
_CHECK = "with exercise():\n"


def _marked(cell: NotebookNode, name: str, solution: bool = False, points: int = 0) -> NotebookNode:
    flags = {"grade": bool(points), "solution": solution, "locked": not solution, "task": False}
    cell.metadata["nbgrader"] = {"schema_version": 3, "grade_id": name} | flags | ({"points": points} if points else {})
    return cell


def _to_solve(source: str) -> str:
    """Put the body of a cell's one function, with its comments, between nbgrader's marks."""
    signature, body = re.split(r"(?<=:)\n", source, maxsplit=1)
    return f"{signature}\n    ### BEGIN SOLUTION\n{body}\n    ### END SOLUTION"


def _imports(cells: list[NotebookNode], code: str) -> str:
    """Return those of the chapter's imports that `code` may need, since some of the others take seconds."""
    used, lines = set(re.findall(r"\w+", code)), []
    for node in (node for cell in cells if cell.cell_type == "code" for node in ast.parse(cell.source).body):
        if isinstance(node, ast.Import | ast.ImportFrom):
            node.names = [alias for alias in node.names if (alias.asname or alias.name) in used]
            lines += [ast.unparse(node)] * bool(node.names)
    return "\n".join(dict.fromkeys(lines))


def assignment(name: str) -> NotebookNode:
    """Return a chapter's exercises as a source notebook that needs no data. Each is worth one point."""
    lesson, cells = chapters.read(chapters.source(name)), []
    for i in (i for i, cell in enumerate(lesson.cells) if has_tag(cell, "solution")):
        task, solution, check, after = lesson.cells[i - 1 : i + 3]
        label = re.findall(r":label: (\S+)", task.source)[-1]
        # Without `exercise`, which lets a blank answer pass.
        test = f"{textwrap.dedent(check.source.removeprefix(_CHECK))}\n{_HIDDEN}"
        cells += [
            _marked(new_markdown_cell(portable.plain(task.source) + _UNMARKED * has_tag(after, "check")), label),
            _marked(new_code_cell(_to_solve(solution.source)), f"{label}-answer", solution=True),
            _marked(new_code_cell(test), f"{label}-test", points=1),
        ]
    imports = _imports(lesson.cells, "\n".join(cell.source for cell in cells if cell.cell_type == "code"))
    opening = [
        _marked(new_markdown_cell(f"# Exercises: {chapters.title(name)}\n\n{_OPENING}"), "title"),
        _marked(new_code_cell(imports), "imports"),
    ]
    return new_notebook(cells=opening + cells, metadata={"kernelspec": lesson.metadata.kernelspec})


def write_all(folder: Path) -> None:
    """Write ``nbgrader_config.py``, and ``source/<chapter>/<chapter>.ipynb`` for every chapter."""
    (folder / "nbgrader_config.py").write_text(_CONFIG, encoding="utf-8")
    for name in chapters.names():
        (folder / "source" / name).mkdir(parents=True)
        nbformat.write(assignment(name), folder / "source" / name / f"{name}.ipynb")
