# Each target makes or updates the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest
ARGS ?=

.PHONY: demo test lint lint-js lowest

demo: $(VENV)/.installed
	@$(BIN)/rto demo $(ARGS)

# ALL=1 adds the slow tests. Many start a process, and compiling first spares each that work.
test: $(VENV)/.installed-test
	@$(BIN)/python -m compileall -q app plant_sim migrations
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(if $(ALL),-m "") $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js:
	npx --yes oxlint@1.98.0 --deny-warnings app/console/static

# The demo, on the oldest release of each library that pyproject.toml allows.
lowest: $(VENV)/.installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable '.[opcua,parquet,plot]'
	$(LOWEST)/bin/python -c 'import app.bridge.runner, matplotlib, pyarrow.parquet'
	$(LOWEST)/bin/rto demo --moves 3 --json > $(LOWEST)/demo.jsonl
	@# A solver that fails gives `holding`, and the demo still ends well.
	grep -q '"status": "optimizing"' $(LOWEST)/demo.jsonl

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or newer is needed. Name one, as in: make PYTHON=python3.12 $(MAKECMDGOALS)")'
	$(PYTHON) -m venv $(VENV)

# A stamp records each finished install. A larger one covers the smaller ones.
$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test]'
	@touch $@ $(VENV)/.installed

# The checks need uv anyway, and it installs several times faster than pip.
$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable '.[dev]'
	@touch $@ $(VENV)/.installed-test $(VENV)/.installed
