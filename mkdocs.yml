site_name: hubframe
site_description: Design district energy systems with the energy-hub method
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the web
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
not_in_nav: |
  examples/
  hubframe/
  CONTRIBUTING.md
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options:  # fields are arguments, but only at run time
              warn_unknown_params: false
              warn_missing_types: false
            filters: ["!^_"]
            show_bases: false
            members_order: source
            show_root_toc_entry: false
            show_source: false
nav:
  - Getting started: [index.md, examples/tutorial.md, from_pypsa_oemof.md]
  - Modelling: [modelling.md, operation.md, catalogue.md, technologies.md]
  - Physics: [heat_networks.md, ground.md, buildings.md]
  - Solving and studies: [solving.md, studies.md, files.md, reports.md]
  - Validation and limits: [validation.md, solar_quarter.md, campus.md, performance.md, limits.md]
  - Reference: [glossary.md, equations.md, api.md, architecture.md]
