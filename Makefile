PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint format bench pins

run: .venv/argon2-ready
	$(BIN)/python -m app serve $(ARGS)

test: .venv/test-ready
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal $(ARGS)

lint: .venv/test-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/djhtml --tabwidth 2 --check templates
	! grep -rnE '^.{121}' templates
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/test-ready
	$(BIN)/ruff format .
	$(BIN)/djhtml --tabwidth 2 templates

bench: .venv/test-ready
	$(BIN)/python -m bench $(ARGS)

# Compile the exact pins from pyproject.toml.
pins: .venv/test-ready
	$(BIN)/uv pip compile --quiet --universal --no-header --no-annotate --python-version 3.11 \
		pyproject.toml --output-file requirements.txt
	$(BIN)/uv pip compile --quiet --universal --no-header --no-annotate --python-version 3.11 \
		pyproject.toml --all-extras --constraint requirements.txt --output-file requirements-test.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run-ready: requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --requirement $<
	touch $@

# Swap Argon2's wheel for a faster build, if processor and compiler allow.
.venv/argon2-ready: .venv/run-ready
	$(BIN)/python -m app.cli.fast_argon2
	touch $@

.venv/test-ready: requirements-test.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --requirement $<
	touch $@
