title: EEG signal processing, paper by paper
author: The eegbook authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_generated, _extra]

# papermill has run the notebooks by the time Jupyter Book sees them.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [dollarmath]

bibtex_bibfiles: [references.bib]

sphinx:
  config:
    # Jupyter Book's own list, less the extensions that load scripts from the network.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_exercise
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
    autodoc_typehints: none
    napoleon_use_rtype: false
    default_role: code
    html_theme_options: {navbar_persistent: []}  # the sidebar has a search box already
    html_context: {default_mode: auto}
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    html_extra_path: [_extra]
    mathjax_path: mathjax.js
    mathjax3_config:
      options: {enableMenu: false}  # its menu loads scripts from the network
