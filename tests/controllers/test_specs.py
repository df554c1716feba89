"""Naming a controller in a file."""

import pytest

from railwatt import controllers, sim


def test_a_name_that_is_no_class_is_refused(tmp_path):
    (tmp_path / "mine.py").write_text("class Mine: ...\nmine = Mine()\n")
    with pytest.raises(sim.InputError, match="'mine' is a Mine, not a class"):
        controllers.from_spec(f"{tmp_path / 'mine.py'}:mine")
