PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/ready
LOWEST := .venv-lowest
PARALLEL ?= -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-lowest lint experiments

demo: $(READY)
	$(BIN)/batchmatch plan datasets/fits/job.toml --out demo

test: $(READY)-dev
	$(BIN)/pytest -q $(PARALLEL)

# Two versions of numba would replace each other's files in a shared cache.
test-lowest: $(LOWEST)/ready
	NUMBA_CACHE_DIR="$(CURDIR)/$(LOWEST)/numba" $(LOWEST)/bin/pytest -q $(PARALLEL)

lint: $(READY)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# DATA names a folder with the real measurement files; see docs/benchmarks.md.
experiments: $(READY)-dev
	$(BIN)/pip install -q -c constraints.txt -r experiments/requirements.txt
	$(BIN)/python experiments/run_all.py $(if $(DATA),--data "$(DATA)")

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(READY): pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e .
	touch $@

$(READY)-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e ".[dev,cluster]"
	touch $@ $(READY)

$(LOWEST)/ready: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/pip install -q -r $(LOWEST)/lowest.txt -e .
	touch $@
