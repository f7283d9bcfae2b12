import re
from pathlib import Path

import nbformat
import pytest

import curvereg
from curvereg import loft

BOOK = Path(__file__).parents[1] / "book"
NOTEBOOKS = sorted(BOOK.glob("*.ipynb"))


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_without_outputs(path):
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(path))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_checks_its_claims_out_of_sight(path):
    checks = [cell for cell in code_cells(path) if re.search(r"(?m)^\s*assert ", cell.source)]
    assert checks
    assert all("remove-cell" in cell.metadata.get("tags", ()) for cell in checks)


def test_the_api_page_lists_every_public_name():
    page = (BOOK / "reference/api.md").read_text()
    listed = set(re.findall(r"\.\. auto\w+:: (?:curvereg\.)?(\w+)", page))
    assert set(curvereg.__all__) <= listed
    functions = re.search(r"curvereg\.loft\n +:members: (.*)", page)[1].split(", ")
    assert set(loft.__all__) <= listed | set(functions)
