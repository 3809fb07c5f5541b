site_name: heat-pump-harness
site_description: Which heat pump controller saves money and keeps people comfortable?
strict: true
use_directory_urls: false # so that the pages also open straight from the disk
exclude_docs: /tools/
not_in_nav: /source/
hooks: [docs/tools/hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # web fonts would need the network
  icon:
    logo: material/heat-pump-outline
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.top, search.highlight]
  palette:
    primary: blue grey
    accent: deep orange
extra_css: [site.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # the same anchors as on GitHub

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)' # so that a part of a dotted key is found
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start: index.md
  - How it works: how-it-works.md
  - Gallery: gallery.md
  - Tutorials:
      - Your own home: tutorials/home.md
      - Your own building: tutorials/building.md
      - Write a controller: tutorials/controller.md
  - Running studies:
      - commands.md
      - scenarios.md
      - python.md
      - many-runs.md
  - Buildings:
      - buildings.md
      - office-model.md
      - home.md
      - installed-heat-pump.md
      - logs.md
      - calibration.md
      - site.md
      - libraries.md
      - boptest.md
      - modelica-library.md
      - compilers.md
      - embedded-compiler.md
  - Conditions:
      - data.md
      - tariffs.md
      - comfort.md
      - forecasts.md
  - Control:
      - controllers.md
      - mpc.md
      - controller-results.md
      - identification.md
      - own-controller.md
  - Results:
      - results.md
      - kpis.md
      - report.md
  - Evidence:
      - validation.md
      - paper.md
      - performance.md
  - Reference:
      - api.md
      - glossary.md
      - development.md
