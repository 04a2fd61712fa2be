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
  extra_extensions: [sphinx_exercise]
  config:
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    html_extra_path: [_extra]
    mathjax_path: mathjax.js
    mathjax3_config:
      options: {enableMenu: false}  # its menu loads scripts from the network
