PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet

.PHONY: demo live test lint validate bench soak kills docs pictures clean

demo: .venv/product
	$(BIN)/shmd demo

live: .venv/product
	$(BIN)/shmd demo --live

test: .venv/dev
	$(BIN)/shmd compile
	$(BIN)/pytest

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/peers
	$(BIN)/python -m validation $(ONLY)

bench: .venv/peers
	$(BIN)/python -m benchmarks $(ONLY)

soak kills: .venv/dev
	$(BIN)/python -m benchmarks.$@

docs: .venv/dev
	$(BIN)/python -m tools.reference

pictures: .venv/dev
	$(BIN)/python -m tools.pictures

clean:
	rm -rf .venv shmd-demo shmd-out

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "shmd needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/product: pyproject.toml | $(BIN)/python
	$(PIP) --editable '.[dashboard]'
	$(BIN)/shmd compile
	@touch $@

.venv/dev .venv/peers: .venv/%: pyproject.toml | $(BIN)/python
	$(PIP) --editable '.[$*]'
	@touch $@ .venv/product
