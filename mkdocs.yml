site_name: vepscope
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
exclude_docs: "*.py"
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.snippets: {check_paths: true}
  - toc:
      # The anchors that GitHub makes, so that links hold in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_if_no_docstring: true
            show_source: false
nav:
  - index.md
  - Learning: [tutorial.md, old-files.md, virtual-patient.md, glossary.md]
  - In the clinic:
      - guide.md
      - guide.es.md
      - troubleshooting.md
      - report.md
      - reading.md
      - standard.md
      - multifocal.md
      - norms.md
      - archive.md
      - limits.md
  - The room: [install.md, rig.md, biopac.md, arduino.md, blinks.md]
  - Reference:
      - commands.md
      - recording.md
      - files.md
      - settings.md
      - session-format.md
      - python.md
      - examples.md
      - api.md
  - Science: [methods.md, parameters.md, figures.md, research.md, compare.md, tables.md, references.md]
  - Developing: [architecture.md, adding-a-test.md, adding-a-driver.md]
