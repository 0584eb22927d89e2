site_name: ttp-pipeline
strict: true
use_directory_urls: false
exclude_docs: |
  generate.py
  __pycache__/
theme:
  name: mkdocs
  highlightjs: false # It would load from another site.
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - Start: README.md
  - Tutorial: tutorial.md
  - A planner's questions:
      - how-to/advice.md
      - how-to/analyse.md
      - how-to/trips.md
      - how-to/corridors.md
      - how-to/before-and-after.md
      - how-to/reach.md
      - how-to/cost.md
      - how-to/export.md
  - Getting data in:
      - how-to/own-data.md
      - how-to/collect.md
      - how-to/repair-matches.md
  - Running it each month:
      - how-to/operate.md
      - how-to/own-airflow.md
      - how-to/cluster.md
  - Reference:
      - reference/glossary.md
      - reference/study.md
      - reference/keys.md
      - reference/commands.md
      - reference/tables.md
      - reference/python.md
      - reference/inputs.md
      - Feed formats:
          - reference/formats/README.md
          - reference/formats/generic.md
          - reference/formats/datex2.md
          - reference/formats/traces.md
          - reference/formats/pems.md
          - reference/formats/webtris.md
          - reference/formats/npmrds.md
          - reference/formats/highways_agency.md
          - reference/formats/tris.md
          - reference/formats/citypulse.md
      - reference/maps.md
      - reference/downloads.md
      - reference/archive.md
      - reference/limits.md
  - Background:
      - background/advice.md
      - background/estimates.md
      - background/traces.md
      - background/methods.md
      - background/paper.md
      - background/matching.md
      - background/network.md
      - background/performance.md
      - background/architecture.md
