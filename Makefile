PYTHON ?= python3
PYTHONS ?= python3.11 python3.13
BIN := .venv/bin

.PHONY: demo test test-slow test-peers test-solvers test-core test-versions lint docs bench bench-districts

demo: .venv/installed
	$(BIN)/hubframe demo

test: .venv/installed-dev
	$(BIN)/pytest -n auto -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest -n auto -m slow

test-peers: .venv-peers/installed
	.venv-peers/bin/pytest tests/pipes/test_pandapipes.py

# CBC and GLPK are not Python packages. Their tests are skipped unless cbc and glpsol are on the PATH.
test-solvers: .venv-solvers/installed
	.venv-solvers/bin/pytest -rs tests/solving/test_other_solvers.py

# The wheel with no extras, in an environment of its own.
test-core:
	$(PYTHON) -m venv --clear .venv-core
	.venv-core/bin/python -m pip install --quiet . pytest pytest-timeout
	.venv-core/bin/pytest tests/test_core_alone.py

# The tests on each of PYTHONS, with the lowest declared and with the newest dependencies. TESTS="" runs the slow ones too.
TESTS ?= not slow
test-versions:
	set -e; for python in $(PYTHONS); do for pins in "$$($$python .ci/lowest.py)" ""; do \
		$$python -m venv --clear .venv-versions; \
		.venv-versions/bin/python -m pip install --quiet --editable ".[test]" $$pins; \
		.venv-versions/bin/pytest -n auto -m "$(TESTS)"; \
	done; done

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

bench: .venv/installed-bench
	$(BIN)/python benchmarks/run.py $(ROWS)

bench-districts: .venv/installed
	$(BIN)/python benchmarks/ordinary_districts.py $(SEEDS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

.venv-peers/installed: pyproject.toml
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --editable ".[peers]"
	touch $@

.venv-solvers/installed: pyproject.toml
	$(PYTHON) -m venv .venv-solvers
	.venv-solvers/bin/python -m pip install --quiet --editable ".[test-solvers]"
	touch $@
