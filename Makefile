PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test lint bench reference

install: .venv/has-product

demo: .venv/has-product
	$(BIN)/ebitnet run

test: .venv/has-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-bench
	$(BIN)/python -m benchmarks.peers

reference: .venv/has-dev
	$(BIN)/python -m tests.docs.cli_reference > docs/cli.md

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
