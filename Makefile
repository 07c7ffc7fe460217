# Everything is installed into .venv and written into build/, so the checkout stays clean.
# With LOWEST=1 a target runs in .venv-lowest, on the lowest versions that pyproject.toml allows.
PYTHON ?= python3
VENV := $(if $(LOWEST),.venv-lowest,.venv)
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check \
	$(if $(LOWEST),--constraint $(VENV)/lowest.txt)
TABLE := build/association_constants.h5

.PHONY: run test test-slow lint paper bench data figures wheel-check clean

run: $(VENV)/installed  ## Regenerate the constants, and print Tables I to III from them.
	@mkdir -p build
	$(BIN)/python scripts/regen_assoc.py --output $(TABLE) --force $(ARGS)
	@echo
	$(BIN)/clustermc-thermo table --tables $(TABLE)

test: $(VENV)/installed-test
	$(BIN)/pytest -n auto --dist worksteal -m "not slow" $(ARGS)

test-slow: $(VENV)/installed-test  ## The long statistical tests.
	$(BIN)/pytest -n auto --dist worksteal -m slow $(ARGS)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

paper: $(VENV)/installed  ## The paper's tables and figures, in build/paper.
	$(BIN)/python scripts/reproduce_paper.py $(ARGS)

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

data: $(VENV)/installed  ## Refresh the shipped tables.
	$(BIN)/python scripts/regen_assoc.py --output data/association_constants.h5 --posterior --shapes --force
	$(BIN)/python scripts/regen_assoc.py --output data/association_constants_bjerrum.h5 --cutoff bjerrum --shapes --force

figures: paper  ## Refresh the manual's figures, bar the benchmark's.
	cp build/paper/critical_temperature.png docs/images/
	$(BIN)/clustermc-thermo table --plot docs/images/extension.png --force

wheel-check: $(VENV)/installed  ## Run the main job from a wheel, outside the checkout.
	bash .ci/check_wheel $(BIN)/python

clean:
	rm -rf .venv .venv-lowest build

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/lowest.txt: pyproject.toml | $(BIN)/python
	@grep -oE '"[A-Za-z0-9_-]+>=[0-9.]+"' $< | tr -d '"' | sed 's/>=/==/' > $@

$(VENV)/installed: $(VENV)/lowest.txt
	$(PIP) --editable .
	@touch $@

$(VENV)/installed-%: $(VENV)/lowest.txt
	$(PIP) --editable ".[$*]"
	@touch $@ $(VENV)/installed
