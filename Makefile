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

# Every dependency at the lowest version that pyproject.toml allows. Dask and Jupyter are left out.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	grep -oE '"[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' | grep -v setuptools \
		> .venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/pins.txt \
		--editable '.[xarray,gym]' pytest pytest-xdist hypothesis
	RAILWATT_NO_SKIPS= .venv-lowest/bin/python -m pytest -n 2 -m "not slow" \
		--ignore tests/experiments/test_sweep.py --ignore tests/test_notebooks.py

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
