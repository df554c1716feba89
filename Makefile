PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS)
# Many tests start a process, which is quicker with cached bytecode.
PYTEST := OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n 2 --dist worksteal

.PHONY: demo test slow bounds lowest lint bench

demo: .venv/.base
	$(BIN)/python docs/demo.py

test: .venv/.dev
	$(PYTEST) -m "not slow"

slow: .venv/.dev
	$(PYTEST) -m slow

# numba checks no index unless it is told to. This compiles the kernels again, with the checks.
bounds: .venv/.dev
	NUMBA_BOUNDSCHECK=1 $(PYTEST) -m "not slow" tests/sim/test_drivers.py \
		tests/sim/test_properties.py tests/supply tests/track \
		tests/passengers tests/controllers tests/eco tests/coordination tests/budget/test_solver.py

# Every dependency at the lowest version that pyproject.toml allows, and tests that use each.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	grep -oE '"[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' | grep -v setuptools \
		> .venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/pins.txt \
		--editable '.[xarray,gym]' pytest hypothesis
	RAILWATT_NO_SKIPS= .venv-lowest/bin/python -m pytest -m "not slow" tests/release tests/cli \
		tests/formats/test_cases.py tests/formats/test_writing.py tests/gtfs/test_commands.py \
		tests/analysis/test_reading.py tests/analysis/test_report.py tests/analysis/test_replay.py \
		tests/controllers/test_protocol.py tests/controllers/test_shortcuts.py \
		tests/experiments/test_environment.py \
		tests/sim/test_kernel_cache.py

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

bench: .venv/.bench
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	touch $@ .venv/.base
