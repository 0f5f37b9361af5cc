# `make demo`, `make test`, `make lint` and `make bench` each install what they need into $(VENV).
PYTHON ?= python3
VENV ?= .venv
RUN ?= configs/demo.yaml
OUT ?= out/demo
PYTEST_FLAGS ?= -n auto

BIN := $(VENV)/bin
CVA := $(BIN)/cva
STAGE := $(RUN) --dir $(OUT)
INPUTS := $(RUN) $(wildcard sample_data/*.csv sample_data/*.yaml sample_data/*/*.csv)
PROGRAM := $(VENV)/installed $(shell find cva_cli -name '*.py')

.PHONY: demo test lint bench holidays clean

# Each stage is a step of its own. The closing `cva run` finds all their files up to date, and only prints the summary.
demo: $(OUT)/cva.h5 $(OUT)/report.html
	$(CVA) show $(OUT)/values.h5 trades
	$(CVA) run $(STAGE)
	@echo "The report is $(OUT)/report.html"

$(OUT)/matrix.h5: $(INPUTS) $(PROGRAM)
	$(CVA) calibrate-matrix $(STAGE) -o $@

$(OUT)/market.h5: $(INPUTS) $(PROGRAM)
	$(CVA) gen-market $(STAGE) -o $@

$(OUT)/credit.h5: $(OUT)/matrix.h5 $(OUT)/market.h5
	$(CVA) gen-credit $(STAGE) -o $@

$(OUT)/values.h5: $(OUT)/market.h5 $(OUT)/credit.h5
	$(CVA) value $(STAGE) --quiet -o $@

$(OUT)/cva.h5: $(OUT)/matrix.h5 $(OUT)/market.h5 $(OUT)/credit.h5 $(OUT)/values.h5
	$(CVA) aggregate $(STAGE) --quiet -o $@

$(OUT)/report.html: $(OUT)/cva.h5
	$(CVA) report $(STAGE) --quiet -o $@

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest $(PYTEST_FLAGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks.versus_ore

holidays: $(VENV)/installed-dev
	$(BIN)/python -m tests.market.holidays

clean:
	rm -f $(addprefix $(OUT)/,matrix.h5 market.h5 credit.h5 values.h5 cva.h5 report.html)

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("cva needs Python 3.11 or later; name one, as in: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
