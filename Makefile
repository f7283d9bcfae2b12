PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
BOOK := _build/.built
APP := _build/html/live/licences.txt
SOURCES := _config.yml _toc.yml $(shell find book curvereg benchmarks/results -type f \
	-not -path '*/__pycache__/*' -not -path '*/.ipynb_checkpoints/*')
APP_SOURCES := $(shell find live -type f -not -path '*/__pycache__/*')
# Where Pyodide's files come from: official, pypi, a folder or a mirror's URL.
PYODIDE ?= official
BENCHMARKS ?= $(filter-out report,$(basename $(notdir $(wildcard benchmarks/*.py))))

# Notebook kernels are found on PATH.
export PATH := $(CURDIR)/$(BIN):$(PATH)
# Tests and benchmarks are made of small matrices, on which threads only get in each other's way.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: dashboard test book site lab lint bench

dashboard: $(READY)
	$(BIN)/curvereg dashboard $(ARGS)

# The browser tests read the built book, and its app if `make site` has added one.
test: $(BOOK)
	$(ONE_THREAD) $(BIN)/pytest -n 2 --dist loadfile $(ARGS)

book: $(BOOK)
	@echo "The book is in _build/html/index.html"

site: $(APP)
	@echo "The site is in _build/html. To read it: $(BIN)/python -m http.server -b 127.0.0.1 -d _build/html"

lab: $(READY)
	$(BIN)/jupyter lab book $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY) $(if $(filter live,$(BENCHMARKS)),$(APP))
	$(BIN)/python -m pip install --quiet -c requirements.txt -e ".[bench]"
	for name in $(BENCHMARKS); do $(ONE_THREAD) $(BIN)/python benchmarks/$$name.py || exit 1; done

$(BOOK): $(READY) $(SOURCES)
	$(ONE_THREAD) $(BIN)/jupyter-book build . -W --keep-going --all
	touch $@

$(APP): $(BOOK) $(APP_SOURCES)
	$(ONE_THREAD) $(BIN)/python -m live --pyodide "$(PYODIDE)"

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@
