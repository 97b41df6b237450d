PYTHON ?= python3
BIN := .venv/bin
DOCS_OUTPUT := build/docs docs/gallery docs/reference/generated

.PHONY: install demo test test-long lint docs bench constraints clean

install: .venv/installed
	@$(BIN)/python -m compileall -q windscen flows tasks

demo: install
	$(BIN)/windscen demo windscen-demo

test: .venv/installed-dev install
	$(BIN)/python -m pytest -n 2 --dist worksteal -q

# A file stays on one worker, so that its slow fixtures are made once.
test-long: .venv/installed-dev install
	$(BIN)/python -m pytest -m long -n 2 --dist loadfile --no-loadscope-reorder -q

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# From nothing each time, so that every example runs and every warning shows.
docs: .venv/installed-docs install
	rm -rf $(DOCS_OUTPUT)
	$(BIN)/python -m sphinx --quiet --fail-on-warning --doctree-dir build/docs/doctrees docs build/docs/html
	@echo "Open build/docs/html/index.html"

bench: .venv/installed-dev install
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "windscen needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# Without byte code, every import takes several times longer. pip would compile on one core.
PIP_INSTALL := $(BIN)/python -m pip install --quiet --no-compile -c constraints.txt
COMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 -x '\.venv/.*/tests/' .venv/lib || true  # some packages ship broken examples

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP_INSTALL) -e .
	@$(COMPILE)
	@touch $@

.venv/installed-docs: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP_INSTALL) -e ".[docs]"
	@$(COMPILE)
	@touch .venv/installed $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP_INSTALL) -e ".[dev]"
	@$(COMPILE)
	@touch .venv/installed .venv/installed-docs $@

constraints: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --no-emit-package windscen -o constraints.txt

clean:
	rm -rf .venv build dist *.egg-info windscen-demo $(DOCS_OUTPUT)
