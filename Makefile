PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := $(VENV)/oldest
NEWEST := $(VENV)/newest
PYG := $(VENV)/pyg
TORCH ?= torch==2.13.0
OLDEST_NUMBA := $(shell sed -n 's/.*"numba>=\([0-9.]*\).*/\1/p' pyproject.toml)
PIP_INSTALL := -m pip install -q --no-compile
KERNEL_TESTS := tests/jit tests/succinct tests/query tests/format

# Only what is imported gets bytecode, but it must be kept: the tests start hundreds of processes.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo kernels test test-generic test-checked test-oldest test-newest test-servers test-pyg lint docs bench clean

demo: $(VENV)/.core
	mkdir -p build
	$(BIN)/tgstore build examples/calls.csv -o build/calls.tgs
	$(BIN)/tgstore query build/calls.tgs out-neighbors ada --at 10
	$(BIN)/tgstore query build/calls.tgs journey bo fay
	$(BIN)/tgstore-inspect build/calls.tgs

# Compiling first spares each test process from doing so.
kernels: $(VENV)/.test
	$(BIN)/tgstore warmup --paged

test: kernels
	$(BIN)/pytest -q -n auto

# The kernels again, compiled for a processor without BMI2, AVX or POPCNT; then what AVX2 has apart.
test-generic: $(VENV)/.test
	NUMBA_CPU_NAME=generic $(BIN)/tgstore warmup
	NUMBA_CPU_NAME=generic $(BIN)/pytest -q -n auto $(KERNEL_TESTS) --examples 0.15
	if grep -qsw avx2 /proc/cpuinfo; then NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx2,+bmi2 \
		$(BIN)/pytest -q tests/jit/test_interpreter.py tests/query/test_draws.py; fi

# A sample, interpreted with every access and sum checked. One process, which reports the coverage.
test-checked: $(VENV)/.test
	TGSTORE_KERNELS=checked $(BIN)/pytest -q -m "hypothesis or checked" \
		$(KERNEL_TESTS) tests/datasets tests/external \
		tests/values/test_labels.py tests/values/test_plain_times.py --examples 0.1

# The kernels again, on the oldest numba that pyproject.toml allows.
test-oldest: $(OLDEST)/.ready
	$(OLDEST)/bin/tgstore warmup
	$(OLDEST)/bin/pytest -q -n auto $(KERNEL_TESTS) --examples 0.15

# What leans on Python's internals, on the newest Python of this machine.
test-newest: $(NEWEST)/.ready
	$(NEWEST)/bin/pytest -q tests/jit/test_objects.py tests/jit/test_probe.py \
		tests/safety/test_interrupts.py

# URLs, against nginx with TLS and against an S3 server. Both run on loopback.
test-servers: $(VENV)/.test $(VENV)/.test-servers $(VENV)/.nginx
	TGSTORE_NGINX="$$(cat $(VENV)/.nginx)" $(BIN)/pytest -q tests/remote/test_servers.py

# The adapter for PyTorch Geometric, with its page and its example.
test-pyg: $(PYG)/.ready
	$(PYG)/bin/pytest -q tests/pyg tests/test_examples.py -k pyg

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The manual as a site. A broken link or anchor fails it.
docs: $(VENV)/.docs
	$(BIN)/python -m tools.build_site
	@echo "To read it: $(PYTHON) -m http.server -b 127.0.0.1 -d build/docs/site"

bench: $(VENV)/.bench
	$(BIN)/python -m bench

clean:
	rm -rf $(VENV) build bench/out

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python $(PIP_INSTALL) -e .
	touch $@

$(OLDEST)/.ready: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv $(OLDEST)
	$(OLDEST)/bin/python $(PIP_INSTALL) -e ".[dask]" "numba==$(OLDEST_NUMBA)" \
		pytest pytest-xdist hypothesis
	touch $@

$(NEWEST)/.ready: pyproject.toml | $(BIN)/python
	"$$($(BIN)/python tools/newest_python.py)" -m venv --clear $(NEWEST)
	$(NEWEST)/bin/python $(PIP_INSTALL) -e ".[pandas]" pytest hypothesis
	touch $@

# Holds its path: the system's if there is one, or else Debian's or conda-forge's, unpacked here.
$(VENV)/.nginx: | $(BIN)/python
	tools/find_nginx.sh $(VENV)/nginx > $@.new
	mv $@.new $@

# PyTorch comes first, or the extra would take its newest build, with gigabytes of CUDA.
$(PYG)/.ready: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv $(PYG)
	$(PYG)/bin/python $(PIP_INSTALL) $(TORCH)
	$(PYG)/bin/python $(PIP_INSTALL) -e ".[pyg]" pytest hypothesis
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python $(PIP_INSTALL) -e ".[$*]"
	touch $@
