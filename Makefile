# Each target builds the virtual environment that it needs.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test exhaustive lint docs pictures mutate soak octave circuits bench clean

demo: .venv/has-base
	$(BIN)/exactint design helicopter

test: .venv/has-test
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m "not exhaustive"

# The long runs over every key, forgery or seed.
exhaustive: .venv/has-test
	$(BIN)/python -m pytest -q -n auto --dist worksteal -m exhaustive

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The site, in build/site. A broken link or anchor fails it.
docs: .venv/has-docs
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning docs build/site

# Draws the pictures of the README and the gallery again.
pictures: .venv/has-control
	$(BIN)/python docs/pictures.py

# ONLY="rules/poles taylor_models" picks files of the checker by parts of their paths.
mutate: .venv/has-test
	$(BIN)/python -m campaigns.mutate $(ONLY)

# SOAK="--count 10000 --files 10000" passes options; SOAK=--help lists them.
soak: .venv/has-test
	$(BIN)/python -m campaigns.soak $(SOAK)

# It needs Octave and its control package. OCTAVE="--count 5000 --seed 1" passes options.
octave: .venv/has-test
	$(BIN)/python -m campaigns.octave $(OCTAVE)

# It needs ngspice. CIRCUITS="--count 2000" passes options.
circuits: .venv/has-test
	$(BIN)/python -m campaigns.circuits $(CIRCUITS)

# ONLY="ranges design" picks sections; CASES=FILE adds your own problems.
bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ONLY) $(if $(CASES),--cases $(CASES))

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
