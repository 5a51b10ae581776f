"""Making an exercise sheet from its worked solution."""

import copy
import hashlib
import re

from nbformat import NotebookNode

ANSWER = re.compile(r"^( *)# BEGIN SOLUTION\n.*?# END SOLUTION$", re.MULTILINE | re.DOTALL)


def blank_sheet(solution: NotebookNode) -> NotebookNode:
    """The notebook without its answers, its outputs and its cells tagged "solution"."""
    sheet = copy.deepcopy(solution)
    sheet.cells = [cell for cell in sheet.cells if "solution" not in cell.metadata.get("tags", ())]
    for cell in sheet.cells:
        if cell.cell_type == "code":
            cell.source = ANSWER.sub(r"\1raise NotImplementedError  # your code here", cell.source)
            cell.outputs, cell.execution_count = [], None
    sheet.metadata["blank_hash"] = _hash_of_text(sheet)
    return sheet


def worked_on(sheet: NotebookNode) -> bool:
    """Whether someone has typed in a sheet since `blank_sheet` made it."""
    return sheet.metadata.get("blank_hash") != _hash_of_text(sheet)


def _hash_of_text(sheet: NotebookNode) -> str:
    text = "\0".join(cell.source for cell in sheet.cells)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
