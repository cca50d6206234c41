PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet

.PHONY: demo test slow studies lint wheel bench

demo: $(VENV)/.product
	$(BIN)/qoslice run campus

test: $(VENV)/.tools
	$(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

slow: $(VENV)/.tools
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m 'slow and not study' $(ARGS)

studies: $(VENV)/.tools
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m study $(ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: $(VENV)/.tools
	$(BIN)/pytest -m wheel $(ARGS)

# `make bench BENCH=simulator` runs one of them.
BENCH ?= $(basename $(notdir $(wildcard benchmarks/*.py)))
bench: $(VENV)/.tools
	@for name in $(BENCH); do echo "== $$name"; $(BIN)/python -m benchmarks.$$name || exit; done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("qoslice needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(PIP) install --editable .
	touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/python
	$(PIP) install --editable '.[test,lint]'
	touch $@ $(VENV)/.product
