# `make docs` builds the manual into site/.
site_name: udr_integration
docs_dir: build/manual
theme:
  name: mkdocs
  highlightjs: false  # It would load a script from another site.
plugins:
  - search

# With --strict, each of these warnings fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Overview: README.md
  - Developers:
      - docs/developers.md
      - docs/hosts.md
      - docs/reference.md
  - Admins:
      - docs/admins.md
      - docs/connection-check.md
      - docs/service-lists.md
      - docs/error-codes.md
  - Operators:
      - docs/production.md
      - docs/many-practices.md
      - docs/monitoring.md
      - docs/upgrading.md
      - docs/performance.md
  - Auditors:
      - docs/auditors.md
      - docs/audit-export.md
      - docs/audit-integrity.md
      - docs/audit-format.md
  - About:
      - docs/glossary.md
      - docs/contributing.md
