PYTHON ?= python3
BIN := .venv/bin
UV := build/uv/bin/uv
LOWEST := build/lowest

# Some locked versions have no wheels for Intel Macs or for macOS before 14. There, pip chooses within the ranges.
OLDER_MAC = $(shell [ "$$(uname)" = Darwin ] && { [ "$$(uname -m)" = x86_64 ] || [ "$$(sw_vers -productVersion | cut -d. -f1)" -lt 14 ]; } && echo yes)
INSTALL = $(BIN)/pip install --quiet --prefer-binary $(if $(OLDER_MAC),,--constraint constraints.txt)

.PHONY: serve quick test lint chromium bench lock lowest

serve: .venv/ready
	$(BIN)/closepairs serve $(ARGS)

quick: lint
	$(BIN)/pytest --numprocesses 2 --ignore tests/browser $(ARGS)

test: lint chromium
	$(BIN)/pytest --numprocesses 2 $(ARGS)

lint: .venv/ready-to-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

chromium: .venv/ready-to-test
	$(BIN)/python -m tests.browser.chromium

bench: chromium
	$(BIN)/python -m benchmarks $(ARGS)

# Follows a change to pyproject.toml, and moves no other version. ARGS=--upgrade moves them all.
lock: $(UV)
	$(UV) pip compile --quiet pyproject.toml --extra test --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --output-file constraints.txt $(ARGS)

# The tests that need no browser, at the lower bounds. Those have wheels for Python 3.11.
lowest: $(UV)
	$(PYTHON) -m venv --clear $(LOWEST)
	$(UV) pip install --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: --editable ".[test]"
	NUMBA_CACHE_DIR=$(CURDIR)/$(LOWEST)/numba $(LOWEST)/bin/pytest --numprocesses 2 --ignore tests/browser $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 15) or sys.exit("Close Pairs needs Python 3.11 to 3.14 for its locked versions. Try: make PYTHON=python3.14")'
	$(PYTHON) -m venv .venv

.venv/ready: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	$(BIN)/python -m dashboard.warm
	touch $@

.venv/ready-to-test: .venv/ready
	$(INSTALL) --editable ".[test]"
	touch $@

$(UV):
	$(PYTHON) -m venv build/uv
	build/uv/bin/pip install --quiet uv
