site_name: qas_bench
use_directory_urls: false  # The site is read from the disk, without a server.
exclude_docs: |
  tools/
  *.ipynb
hooks: [docs/tools/hooks.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.highlight
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            filters: ["!^_", "!^Options$", "!^options$"]
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_root_toc_entry: false
            show_source: false
validation:
  anchors: warn
  unrecognized_links: warn
