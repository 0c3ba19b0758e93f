PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: browser demo test lint benchmark

demo: $(VENV)/.installed-core
	$(BIN)/cvaropt demo --report cvaropt-demo.html

test: $(VENV)/.installed-dev browser
	$(BIN)/python -m pytest -n 2 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/.installed-benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

# The report's browser test needs Chromium or Chrome, which pip cannot install.
browser:
	@if $(PYTHON) tests/report/browser.py; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		echo "Installing Chromium for the report's browser test"; \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium >/dev/null; \
	else echo "The report's browser test will fail: install Chromium or Chrome, or set CHROMIUM to its path."; fi

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	@touch $@
