"""Calls that a released program may make, and that the book itself makes in another way."""

from eegbook.press import scorecard, student
from eegbook.press.layout import has_tag


def test_the_scorecard_needs_no_folder_and_then_links_to_no_file(tmp_path):
    assert "<table>" in scorecard.scorecard({}) and ".csv" not in scorecard.scorecard({})
    assert "tables/findings.csv" in scorecard.scorecard({}, tmp_path) and (tmp_path / "tables/findings.csv").is_file()


def test_a_runnable_notebook_keeps_its_solutions():
    solutions = [cell.source for cell in student.runnable("primer").cells if has_tag(cell, "solution")]
    assert len(solutions) >= 6 and not any("NotImplementedError" in source for source in solutions)
