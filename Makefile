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
# Every kernel and every process of pytest starts with this file, which saves each some seconds.
KERNELS := PYTHONSTARTUP="$(CURDIR)/book/_ext/kernel_start.py"
PYTEST := $(ONE_THREAD) $(KERNELS) $(BIN)/pytest -p book._ext.kernel_start -n 2 --dist loadfile
SITE_TESTS := tests/browser/test_book.py tests/browser/test_live.py

.PHONY: dashboard test test-package book site lab lint bench

dashboard: $(READY)
	$(BIN)/curvereg dashboard $(ARGS)

# The tests of the site read the built book, and its app if `make site` has added one. The build
# uses one core, so the other tests run beside it.
ifdef ARGS
test: $(BOOK)
	$(PYTEST) $(ARGS)
else
test: $(READY)
	$(MAKE) --no-print-directory -j 2 $(BOOK) test-package
	$(PYTEST) $(SITE_TESTS)
endif

test-package: $(READY)
	$(PYTEST) $(addprefix --ignore ,$(SITE_TESTS))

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
	$(ONE_THREAD) $(KERNELS) $(BIN)/jupyter-book build . -W --keep-going --all
	touch $@

$(APP): $(BOOK) $(APP_SOURCES)
	$(ONE_THREAD) $(BIN)/python -m live --pyodide "$(PYODIDE)"

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@
