PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
UV ?= $(shell command -v uv 2>/dev/null)
INSTALL := $(if $(UV),"$(UV)" pip install --python $(VENV),$(BIN)/python -m pip install)
LOWEST ?= $(VENV)/lowest

.PHONY: run quick test test-lowest lint docs

run: $(VENV)/.installed
	$(BIN)/python -m qas_bench run strategy=bo space=hierarchical

QUICK := circuit command_line search settings strategy_interface training

quick: $(VENV)/.installed-dev
	$(BIN)/python -m pytest $(QUICK:%=tests/core/test_%.py) tests/spaces/test_gates.py tests/release/test_stored_run.py

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto --dist worksteal

# The oldest release of every dependency that pyproject.toml allows. This needs uv, which
# would pass over the oldest torch for the sake of a newer SymPy.
test-lowest:
	uv venv --clear --python $(PYTHON) $(LOWEST)
	uv pip install --python $(LOWEST) --resolution lowest-direct --editable '.[test]' 'torch==2.5.*'
	$(LOWEST)/$(notdir $(BIN))/python -m pytest -n auto --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

docs: $(VENV)/.installed-dev
	$(BIN)/python -m mkdocs build --strict

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(INSTALL) --editable '.[dev]'
	touch $@ $(VENV)/.installed
