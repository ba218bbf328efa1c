site_name: sharpbounds
site_description: Sharp bounds on economic mobility from misreported or binned data
# The pages open from disk and fetch no scripts, so they work in an offline data centre.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css:
  - manual.css
markdown_extensions:
  - tables
  - fenced_code
hooks:
  - docs/_gallery.py
exclude_docs: |
  _*.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            inherited_members: true
            members_order: [__all__, source]
            extensions: [dataclasses, docs/_reference.py]
            show_labels: false
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            show_bases: false
            show_if_no_docstring: true
            show_source: false
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
nav:
  - Start:
      - index.md
      - install.md
      - tutorial.md
      - glossary.md
  - Using it:
      - command-line.md
      - files.md
      - output.md
      - gallery.md
      - from-stata.md
      - datasets.md
  - Bounds:
      - transitions.md
      - groups.md
      - surveys.md
      - panel-study.md
      - cef.md
      - joint.md
      - inference.md
      - many.md
      - extending.md
      - families.md
      - formulas.md
  - Point estimates:
      - sampling.md
      - latent.md
      - two-sided.md
  - Evidence:
      - findings.md
      - replications.md
      - coverage.md
      - performance.md
      - solvers.md
  - The project:
      - architecture.md
      - contributing.md
      - bibliography.md
  - API reference:
      - reference/sharpbounds.md
      - reference/transition.md
      - reference/cef.md
      - reference/estimators.md
      - reference/extend.md
      - reference/other.md
