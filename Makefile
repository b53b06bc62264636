PYTHON ?= python3
PORT ?= 8000
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := -m pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-all test-lowest lint guards fuzz bench messages docs

demo: $(VENV)/.portal
	@DEBUG=1 DATABASE_URL=sqlite:///demo.sqlite3 exec $(BIN)/python manage.py demo --port $(PORT)

test: $(VENV)/.dev
	$(BIN)/python $(PYTEST) -m 'not slow' $(ARGS)

test-all: $(VENV)/.dev tests/browser/node_modules
	$(BIN)/python $(PYTEST) $(ARGS)

test-lowest: .venv-lowest/.installed
	.venv-lowest/bin/python $(PYTEST) -m 'not slow' $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

guards: $(VENV)/.dev
	$(BIN)/python -m tools.guards

fuzz: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --disable-pip-version-check atheris
	$(BIN)/python -m tools.fuzz $(READER) $(SECONDS)

bench: $(VENV)/.portal
	$(BIN)/python -m benchmarks $(ARGS)

# The site's front page is the README, so the source folder links to the README and to docs/.
docs: $(VENV)/.dev
	@mkdir -p build/manual && ln -sfn ../../README.md ../../docs build/manual/
	$(BIN)/python -m mkdocs build --strict

messages: $(VENV)/.dev
	$(BIN)/python -m tools.catalogues

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed: set PYTHON=")'
	@echo 'Making a virtual environment in $(VENV)...'
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.portal: requirements.txt pyproject.toml | $(BIN)/python
	@echo 'Installing Django and the rest. This takes a minute or so, and only the first time.'
	@$(BIN)/python -m pip install --disable-pip-version-check -r requirements.txt >$(VENV)/pip.log & \
	  while kill -0 $$! 2>/dev/null; do printf .; sleep 1; done; echo; wait $$!
	@touch $@

$(VENV)/.dev: requirements-dev.txt $(VENV)/.portal
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	@touch $@

# Give the oldest Python that the app supports.
.venv-lowest/.installed: requirements-dev.txt requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) -m tools.lowest_versions > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet --disable-pip-version-check \
	  -r requirements-dev.txt -c .venv-lowest/constraints.txt $(if $(TEST_MARIADB_URL),mysqlclient)
	@touch $@

# htmx, Turbo and Unpoly, for the browser tests. Without npm those tests skip.
tests/browser/node_modules: tests/browser/package.json
	@if command -v npm >/dev/null; then \
	  npm install --prefix tests/browser --no-package-lock --no-audit --no-fund --ignore-scripts && touch $@; fi
