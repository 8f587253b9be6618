PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/ready

.PHONY: demo test lint experiments

demo: $(READY)
	$(BIN)/batchmatch plan datasets/fits/job.toml --out demo

test: $(READY)-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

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
