format: jb-book
root: index
parts:
  - caption: Chapters
    chapters:
      - file: entropy
      - file: deconvolution
      - file: connectivity
      - file: speech
      - file: epilepsy
  - caption: Guide
    chapters:
      - file: guide/install
      - file: guide/datasets
      - file: guide/own-data
      - file: guide/parameters
      - file: guide/outputs
      - file: guide/performance
      - file: guide/contributing
  - caption: Reference
    chapters:
      - file: bibliography
