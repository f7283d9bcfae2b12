PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
SITE := _build/.built
SOURCES := _config.yml _toc.yml $(shell find book curvereg benchmarks/results -type f \
	-not -path '*/__pycache__/*' -not -path '*/.ipynb_checkpoints/*')
BENCHMARKS ?= curves imports scaling matching level dashboard calibration

# Notebook kernels are found on PATH.
export PATH := $(CURDIR)/$(BIN):$(PATH)
# Tests and benchmarks are made of small matrices, on which threads only get in each other's way.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: dashboard test book lab lint bench

dashboard: $(READY)
	$(BIN)/curvereg dashboard $(ARGS)

# The browser tests read the built book.
test: $(SITE)
	$(ONE_THREAD) $(BIN)/pytest -n 2 --dist loadfile $(ARGS)

book: $(SITE)
	@echo "The book is in _build/html/index.html"

lab: $(READY)
	$(BIN)/jupyter lab book $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(READY)
	$(BIN)/python -m pip install --quiet -c requirements.txt -e ".[bench]"
	for name in $(BENCHMARKS); do $(ONE_THREAD) $(BIN)/python benchmarks/$$name.py || exit 1; done

$(SITE): $(READY) $(SOURCES)
	$(ONE_THREAD) $(BIN)/jupyter-book build . -W --keep-going --all
	touch $@

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@
