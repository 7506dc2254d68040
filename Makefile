PYTHON ?= python3
BIN := .venv/bin

.PHONY: serve test bench

serve: .venv/ready
	$(BIN)/closepairs serve $(ARGS)

test: .venv/ready-to-test
	$(BIN)/python -m tests.browser.chromium
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest $(ARGS)

bench: .venv/ready-to-test
	$(BIN)/python -m tests.browser.chromium
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 15) or sys.exit("Close Pairs needs Python 3.11 to 3.14. Try: make PYTHON=python3.14")'
	$(PYTHON) -m venv .venv

.venv/ready: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -m dashboard.warm
	touch $@

.venv/ready-to-test: .venv/ready
	$(BIN)/pip install --quiet --editable ".[test]"
	touch $@
