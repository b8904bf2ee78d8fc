PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: api install demo test defects lint lock chaos image

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements-dev.lock
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements-dev.lock
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --editable .
	touch $@

demo: $(INSTALLED)
	$(BIN)/exdate demo

test: $(INSTALLED)
	$(BIN)/pytest

# CHAOS_FLAGS="--seed N" repeats a run's input and faults.
chaos: $(INSTALLED)
	$(BIN)/python -m tests.chaos $(CHAOS_FLAGS)
	$(MAKE) defects

defects: $(INSTALLED)
	$(BIN)/pytest -m slow tests/defects tests/security

# Rewrites docs/api from the models.
api: $(INSTALLED)
	$(BIN)/python -m worker.api_files docs/api

# Needs root, buildah and debootstrap.
image: $(INSTALLED)
	$(BIN)/pytest -m slow tests/deploy/test_image.py tests/deploy/test_compose.py

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile

# Needs uv. Keeps the versions already pinned; LOCK_FLAGS=--upgrade moves them.
COMPILE := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate $(LOCK_FLAGS)
lock:
	$(COMPILE) --output-file requirements.lock
	$(COMPILE) --extra dev --constraint requirements.lock --output-file requirements-dev.lock
