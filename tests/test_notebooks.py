import nbformat
import pytest
from nbclient import NotebookClient

from support import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_notebook_is_stored_bare_and_runs(path, tmp_path, monkeypatch):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)

    monkeypatch.delenv("MPLBACKEND")  # so that plots show inline, as they do for a user
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    for cell in code:
        pictures = [output for output in cell.outputs if "image/png" in output.get("data", {})]
        draws = "plot_" in cell.source or ".plot" in cell.source
        assert len(pictures) == draws, cell.source
        assert not any("Warning" in output.get("text", "") for output in cell.outputs), cell.outputs
