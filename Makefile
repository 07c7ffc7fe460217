# Everything is installed into .venv and written into build/, so the checkout stays clean.
# With LOWEST=1 a target runs in .venv-lowest, on the lowest versions that pyproject.toml allows.
PYTHON ?= python3
VENV := $(if $(LOWEST),.venv-lowest,.venv)
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check \
	$(if $(LOWEST),--constraint $(VENV)/lowest.txt)
TABLE := build/association_constants.h5

.PHONY: run test test-slow lint docs paper bench data simulations figures wheel-check clean

run: $(VENV)/installed  ## Regenerate the constants, and compare what follows from them with the paper.
	@mkdir -p build
	$(BIN)/python scripts/regen_assoc.py --output $(TABLE) --force $(ARGS)
	@{ $(BIN)/clustermc show $(TABLE) && echo && $(BIN)/clustermc-thermo table --tables $(TABLE); } > build/report.txt
	@echo
	@$(BIN)/clustermc-thermo table --tables $(TABLE) --brief
	@echo
	@echo "The constants are in $(TABLE)."
	@echo "The paper's Tables I to III in full, and z = 4, are in build/report.txt."

test: $(VENV)/installed-test
	$(BIN)/pytest -n auto --dist worksteal -m "not slow" $(ARGS)

test-slow: $(VENV)/installed-test  ## The long statistical tests.
	$(BIN)/pytest -n auto --dist worksteal -m slow $(ARGS)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/installed-docs  ## The manual as a site, in build/site.
	PATH="$(CURDIR)/$(BIN):$$PATH" PYTHONPATH=. $(BIN)/zensical build --clean --strict

paper: $(VENV)/installed  ## The paper's tables and figures, in build/paper.
	$(BIN)/python scripts/reproduce_paper.py $(ARGS)

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

data: $(VENV)/installed  ## Refresh the shipped tables.
	$(BIN)/python scripts/regen_assoc.py --output data/association_constants.h5 --posterior --shapes --force
	$(BIN)/python scripts/regen_assoc.py --output data/association_constants_bjerrum.h5 --cutoff bjerrum --shapes --force

# Each run keeps a checkpoint beside its output, so this resumes if it is stopped.
CRITICAL := $(BIN)/clustermc simulate-critical --output build/simulations.h5 --extend
simulations: $(VENV)/installed  ## Refresh the shipped simulations, which takes over an hour.
	@mkdir -p build
	$(CRITICAL) --z 1 --box 12 --rtol 0.008
	$(BIN)/clustermc partition --output build/simulations.h5 --extend --z 1 --box 12 --T 0.046 \
		--max-units 290 --atol 0.7 --chains 8 --max-seconds 100000
	$(CRITICAL) --z 2 --box 12 --rtol 0.008
	$(CRITICAL) --z 3 --box 12 --rtol 0.008
	$(CRITICAL) --z 4 --box 12 --rtol 0.005
	$(CRITICAL) --z 4 --box 14 --rtol 0.008 --max-units 214
	cp build/simulations.h5 data/
	$(BIN)/python scripts/simulate_salts.py data/salt_simulations.csv

figures: $(VENV)/installed  ## Refresh the manual's figures, bar the benchmark's.
	$(BIN)/python scripts/manual_figures.py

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
