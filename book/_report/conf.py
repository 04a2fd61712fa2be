"""Sphinx settings for a run's single-file report."""

extensions = ["myst_nb", "sphinx_exercise", "sphinxcontrib.bibtex"]
myst_enable_extensions = ["dollarmath"]
nb_execution_mode = "off"
bibtex_bibfiles = ["references.bib"]
bibtex_reference_style = "author_year"
bibtex_default_style = "plain"
html_theme = "basic"
html_permalinks = False
templates_path = ["."]
