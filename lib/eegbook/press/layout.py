"""Turn an executed notebook into a page: opening first, solutions folded, plumbing out of sight."""

import ast
import copy
import re
from itertools import groupby

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell


def has_tag(cell: NotebookNode, tag: str) -> bool:
    """Whether a cell carries `tag`."""
    return tag in cell.metadata.get("tags", [])


def as_page(notebook: NotebookNode) -> NotebookNode:
    """Return a copy of the notebook laid out for reading."""
    page = copy.deepcopy(notebook)
    page.metadata = {key: page.metadata[key] for key in ("kernelspec", "language_info") if key in page.metadata}
    cells = [cell for cell in page.cells if not has_tag(cell, "injected-parameters")]  # they hold local paths
    for cell in cells:
        cell.metadata = {"tags": list(cell.metadata.get("tags", []))}
        if cell.cell_type == "code":
            if _only_presents(cell.source):
                cell.metadata["tags"].append("remove-input")
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    # The headline figure needs the whole analysis, but is read before it.
    title, *rest = cells
    rest.sort(key=lambda cell: not has_tag(cell, "opening"))
    page.cells = [title, *_fold_solutions(rest)]
    return nbformat.from_dict(page)


def _only_presents(source: str) -> bool:
    """Whether a cell does nothing but call ``page.figure``, ``page.say`` and the like, perhaps under an ``if``."""
    statements = [
        s for top in ast.parse(source).body for s in (top.body + top.orelse if isinstance(top, ast.If) else [top])
    ]
    return all(isinstance(s, ast.Expr) and ast.unparse(s).startswith("page.") for s in statements)


def _fold_solutions(cells: list[NotebookNode]) -> list[NotebookNode]:
    folded: list[NotebookNode] = []
    for is_solution, group in groupby(cells, lambda cell: has_tag(cell, "solution") or has_tag(cell, "check")):
        if is_solution:
            label = re.findall(r":label: (\S+)", folded[-1].source)[-1]
            folded.append(new_markdown_cell(f"```{{solution-start}} {label}\n:class: dropdown\n```"))
            folded += [*group, new_markdown_cell("```{solution-end}\n```")]
        else:
            folded += group
    return folded
