PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-generic lint bench clean

demo: $(VENV)/.core
	mkdir -p build
	$(BIN)/tgstore build examples/calls.csv -o build/calls.tgs
	$(BIN)/tgstore query build/calls.tgs out-neighbors ada --at 10
	$(BIN)/tgstore query build/calls.tgs journey bo fay
	$(BIN)/tgstore-inspect build/calls.tgs

# Compiling first spares each test process from doing so.
test: $(VENV)/.test
	$(BIN)/tgstore warmup
	$(BIN)/pytest -q -n auto

# The kernels again, compiled for a processor without BMI2, AVX or POPCNT.
test-generic: $(VENV)/.test
	NUMBA_CPU_NAME=generic $(BIN)/tgstore warmup
	NUMBA_CPU_NAME=generic $(BIN)/pytest -q -n auto tests/succinct tests/query tests/format

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.bench
	$(BIN)/python -m bench

clean:
	rm -rf $(VENV) build bench/out

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
