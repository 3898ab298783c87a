PYTHON_VERSION := $(shell cat .python-version)
PYTHON ?= python$(PYTHON_VERSION)
VENV ?= .venv
BIN := $(VENV)/bin
# The versioned name bypasses any other interpreter that an existing environment links to.
VENV_PYTHON := $(BIN)/python$(PYTHON_VERSION)
CORE := $(VENV)/.core
READY := $(VENV)/.installed
PEERS := $(VENV)/.peers
SITE := $(VENV)/.site
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

.PHONY: demo test monte-carlo end-to-end lint docs wheel table1 tables surface figures calibration bench transcripts examples clean
.DELETE_ON_ERROR:

demo: $(CORE)
	@echo "The paper's test, on residuals with two planted groups:"
	$(BIN)/nodaltest test examples/two_groups.csv
	@echo; echo "A null table for 10 nodes; the paper's Table 1 has a 95% point of 144.3:"
	$(BIN)/nodaltest simulate-null -m 10 --tables build/tables
	@echo; echo "The test's power against two groups:"
	$(BIN)/nodaltest power blockmodel -m 25,50 --values 0.75
	@echo; echo "Raw binary ties or counts go to structure instead:"
	$(BIN)/nodaltest structure examples/school.csv

test: $(READY)
	$(PYTEST) -m 'not end_to_end and not monte_carlo'

monte-carlo: $(READY)
	$(PYTEST) -m monte_carlo

end-to-end: $(READY)
	$(PYTEST) -m end_to_end

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(VENV_PYTHON) -m scripts.docs.docstrings

docs: $(SITE)
	$(VENV_PYTHON) -m scripts.docs.manual

wheel: $(READY)
	$(VENV_PYTHON) -m build --wheel --no-isolation

table1: $(READY)
	$(VENV_PYTHON) -m scripts.paper.table1

figures transcripts: $(READY)
	$(VENV_PYTHON) -m scripts.docs.$@

calibration: $(PEERS)
	$(VENV_PYTHON) -m scripts.calibration $(ONLY)

bench: $(PEERS)
	$(VENV_PYTHON) -m scripts.benchmarks $(ONLY)

tables: $(READY)
	$(VENV_PYTHON) -m scripts.paper.shipped_tables $(INTO)

surface: $(READY)
	$(VENV_PYTHON) -m scripts.paper.surface

examples: $(READY)
	$(VENV_PYTHON) -m examples.make_examples

clean:
	rm -rf $(VENV) build dist

$(CORE): pyproject.toml .python-version
	$(if $(filter $(PYTHON_VERSION).%,$(shell $(PYTHON) --version 2>/dev/null)),,$(error \
	  Install Python $(PYTHON_VERSION) from python.org or your package manager, or pass PYTHON=/path/to/python$(PYTHON_VERSION)))
	$(PYTHON) -m venv $(VENV)
	$(VENV_PYTHON) -m pip install --quiet --editable .
	$(VENV_PYTHON) -m compileall -q nodaltest
	touch $@

$(READY): $(CORE)
	$(VENV_PYTHON) -m pip install --quiet --editable '.[dev]'
	touch $@

$(SITE): $(CORE)
	$(VENV_PYTHON) -m pip install --quiet --editable '.[docs]'
	touch $@

$(PEERS): $(READY)
	$(VENV_PYTHON) -m pip install --quiet --editable '.[peers]'
	touch $@
