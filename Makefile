PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-quick test-sampling lint docs site bench

demo: $(VENV)/.installed
	$(BIN)/illexbayes demo

test: $(VENV)/.developing
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

test-quick: $(VENV)/.developing
	$(BIN)/pytest -n auto --maxprocesses 2 -m "not sampling and not slow"

test-sampling: $(VENV)/.developing
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m sampling $(TESTS)

lint: $(VENV)/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed
	$(BIN)/python docs/generate.py

site: $(VENV)/.developing
	$(BIN)/python docs/site/build.py

bench: $(VENV)/.installed
	$(BIN)/python benchmarks/speed.py

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.developing: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@
