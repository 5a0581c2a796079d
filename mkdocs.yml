site_name: srjpe
site_description: Forecasts of spring-run Chinook juveniles reaching the Sacramento-San Joaquin Delta
use_directory_urls: false  # so that the built pages also open from a folder
theme:
  name: readthedocs
  highlightjs: false       # it would be fetched from another site

extra_css: [site.css]
hooks: [docs/typeset.py]   # turns $LaTeX$ into MathML
exclude_docs: |
  typeset.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            members_order: source
            docstring_options: {warn_missing_types: false}
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
            separate_signature: true

nav:
  - Home: index.md
  - Start:
      - Tutorial: tutorial.md
      - How far to trust each number: trust.md
      - Glossary: glossary.md
      - Upgrading: upgrading.md
  - Guides:
      - Your own river: guides/own-river.md
      - A season, start to finish: guides/season.md
      - Exploring a season: guides/explorer.md
      - Data team: guides/data-team.md
      - Modellers: guides/modellers.md
      - Changing a model: guides/changing-a-model.md
      - Reviewers: guides/reviewers.md
      - Using the number: guides/using-the-number.md
      - One model in Python: python.md
      - From R: from-r.md
      - Your own pipeline: guides/own-pipeline.md
  - The forecast's models:
      - Weekly tables: models/weekly.md
      - Capture probability: models/pcap.md
      - Abundance: models/abundance.md
      - Stages, sizes and species: models/groups.md
      - Wild and hatchery fish: models/hatchery.md
      - Late recaptures: models/recaptures.md
      - Run assignment: models/plad.md
      - Stock-recruit: models/stock-recruit.md
      - Run timing: models/run-timing.md
      - Smolt survival: models/survival.md
      - Fry survival: models/rearing.md
      - Yearlings: models/yearlings.md
      - The forecast: models/forecast.md
      - Mainstem passage: models/mainstem-passage.md
  - Other models:
      - The capped model: models/bt-spas-x.md
      - Other estimators: models/estimators.md
      - Survey design: models/design.md
      - Escapement: models/escapement.md
  - Evidence:
      - Hindcast: hindcast.md
      - Beside the paper: paper.md
      - Benchmarks: benchmarks.md
  - Reference:
      - Commands and tables: reference.md
      - Data: data.md
      - Importing: importing.md
      - Schemas and your own checks: schemas.md
      - Issuing: issuing.md
      - What moved the forecast: changes.md
      - Python: api.md
      - Architecture: architecture.md
      - Runs and current results: runs.md
      - Changing the code: developing.md
