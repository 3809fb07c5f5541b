PYTHON ?= python3
BIN := .venv/bin
WITH_OPENMODELICA := $(BIN)/python -m harness install --optional openmodelica
MKDOCS := $(BIN)/python -m mkdocs

.PHONY: fmu run test test-slow test-long lint docs docs-serve pictures bench clean

fmu: .venv/.installed
	@$(WITH_OPENMODELICA)
	$(BIN)/python -m harness build

run: fmu
	$(BIN)/python -m harness run

test: .venv/.installed-dev
	@$(WITH_OPENMODELICA)
	$(BIN)/python -m pytest -n auto --dist worksteal -m "not slow and not long"

test-slow: .venv/.installed-dev
	@$(WITH_OPENMODELICA)
	$(BIN)/python -m pytest -n auto --dist worksteal -m slow

test-long: .venv/.installed-dev
	@$(WITH_OPENMODELICA)
	$(BIN)/python -m pytest -n auto --dist worksteal -m long

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.installed-docs
	$(MKDOCS) build
	@echo "The manual is in site/index.html. Its search needs a local server: make docs-serve"

docs-serve: .venv/.installed-docs
	$(MKDOCS) serve

# For single pictures: make pictures ONLY="summer tutorial-home"
pictures: .venv/.installed
	$(BIN)/python -m docs.tools.pictures $(ONLY) $(if $(PAPER_DATA),--paper-data "$(PAPER_DATA)")

bench: .venv/.installed-bench
	@$(WITH_OPENMODELICA)
	$(BIN)/python -m benchmarks $(ONLY)

clean:
	rm -rf .venv site fmus/*.fmu fmus/.harness-journal .pytest_cache .mypy_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	@echo "Installing the dependencies into .venv"
	$(BIN)/pip install --quiet --editable .
	@$(BIN)/python -m compileall -q harness
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet $(PIP_OPTIONS) --editable '.[$*]'
	@touch $@ .venv/.installed
