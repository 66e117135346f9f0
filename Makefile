PYTHON ?= python3
BIN := .venv/bin

# Packages are installed without their bytecode. Unless the first import saves it, each later
# process compiles some 1,900 modules again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: backtest test test-lowest lint release-check benchmark

backtest: .venv/installed
	@$(BIN)/garchevt backtest --sample sp500

test: .venv/installed-test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-lowest:
	$(PYTHON) -m venv .venv/lowest
	.venv/lowest/bin/pip install --quiet --editable ".[test]" $$($(PYTHON) scripts/lowest_versions.py)
	NUMBA_CACHE_DIR=.venv/lowest/cache .venv/lowest/bin/python -m pytest

release-check: | $(BIN)/pip
	$(BIN)/python scripts/check_release.py

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: .venv/installed-benchmark
	for name in targets paths passes window_throughput scaling reading nights late_prices books pooled \
			cluster missed_maxima own_models accuracy statuses by_day size_and_power intervals; do \
		$(BIN)/python benchmarks/$$name.py || exit; \
	done

# pip comes last, so an interrupted run is made again.
$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Without --no-compile, pip would spend most of its time on modules that are never imported.
.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	@touch $@
