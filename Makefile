PYTHON ?= python3
BIN := .venv/bin

.PHONY: backtest test lint benchmark

backtest: .venv/installed-test
	@$(BIN)/garchevt backtest --sample sp500

test: .venv/installed-test
	$(BIN)/python -m pytest

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/installed-benchmark
	$(BIN)/python benchmarks/window_throughput.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
