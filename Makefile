PYTHON ?= python3
BIN := .venv/bin
WITH_OPENMODELICA := $(BIN)/python -m harness install --optional openmodelica

.PHONY: fmu run test test-slow lint bench clean

fmu: .venv/.installed
	@$(WITH_OPENMODELICA)
	$(BIN)/python -m harness build

run: fmu
	$(BIN)/python -m harness run

test: .venv/.installed-dev
	@$(WITH_OPENMODELICA)
	$(BIN)/python -m pytest -n auto --dist worksteal -m "not slow"

test-slow: .venv/.installed-dev
	@$(WITH_OPENMODELICA)
	$(BIN)/python -m pytest -n auto --dist worksteal -m slow

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.installed-bench
	@$(WITH_OPENMODELICA)
	$(BIN)/python -m benchmarks $(ONLY)

clean:
	rm -rf .venv fmus/*.fmu fmus/.harness-journal .pytest_cache .mypy_cache .ruff_cache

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
