# Everything is installed into .venv and written into build/, so the checkout stays clean.
PYTHON ?= python3
BIN := .venv/bin
TABLE := build/association_constants.h5

.PHONY: run test lint paper bench data figures wheel-check clean

run: .venv/installed  ## Regenerate the constants, and print Tables I to III from them.
	@mkdir -p build
	$(BIN)/python scripts/regen_assoc.py --output $(TABLE) --force $(ARGS)
	@echo
	$(BIN)/clustermc-thermo table --tables $(TABLE)

test: .venv/installed-test
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: .venv/installed  ## The paper's tables and figures, in build/paper.
	$(BIN)/python scripts/reproduce_paper.py $(ARGS)

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

data: .venv/installed  ## Refresh the shipped table.
	$(BIN)/python scripts/regen_assoc.py --output data/association_constants.h5 --posterior --force

figures: paper  ## Refresh the manual's figures, bar the benchmark's.
	cp build/paper/critical_temperature.png docs/images/
	$(BIN)/clustermc-thermo table --plot docs/images/extension.png --force

wheel-check: .venv/installed  ## Run the main job from a wheel, outside the checkout.
	bash .ci/check_wheel $(BIN)/python

clean:
	rm -rf .venv build

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@ .venv/installed
