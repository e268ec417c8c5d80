site_name: modelgen
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false
theme: readthedocs
exclude_docs: |
  /docs/**/*.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - README.md
  - Contents: docs/README.md
  - Tutorials:
      - docs/tutorials/amplifier-heat.md
      - docs/tutorials/measurements-to-card.md
      - docs/tutorials/model-in-ci.md
  - Guide:
      - docs/guide/install.md
      - docs/guide/export.md
      - docs/guide/ci.md
      - docs/guide/simulators.md
      - docs/guide/portable.md
      - docs/guide/temperatures.md
      - docs/guide/convert.md
      - docs/guide/thermal.md
      - docs/guide/fitting.md
      - docs/guide/curves.md
      - docs/guide/amplifiers.md
      - docs/guide/two-tone.md
      - docs/guide/envelope.md
      - docs/guide/multiplier.md
      - docs/guide/own-models.md
      - docs/guide/verilog-a.md
      - docs/guide/qa.md
      - docs/guide/scripting.md
  - Reference:
      - docs/reference/commands.md
      - docs/reference/python.md
      - docs/reference/cards.md
      - docs/reference/measurements.md
      - docs/reference/verilog-a-language.md
      - docs/reference/analyses.md
      - docs/reference/gummel-poon.md
      - docs/reference/diode.md
      - docs/reference/vdmos.md
      - docs/reference/hbt-gummel.md
      - docs/reference/hbv.md
      - docs/reference/verilog-a-models.md
  - Internals:
      - docs/internals/architecture.md
      - docs/internals/ngspice.md
      - docs/internals/veriloga-export.md
      - docs/internals/benchmarks.md
  - CHANGELOG.md
