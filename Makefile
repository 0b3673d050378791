# Every target builds the virtual environment that it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
RUNS := .venv/.runs
DEVELOPS := .venv/.develops
BASELINE := f5eff81
SCENARIOS := $(patsubst scenarios/%.toml,scenario-%,$(wildcard scenarios/*.toml))

# Through the environment, a value with spaces or quotes reaches the command unchanged.
export POLICY SEED ONLY DATA

.PHONY: help $(SCENARIOS) assess advise install reproduce results test test-slow lint bench

help:
	@echo "make scenario-NAME [POLICY=...] [SEED=...]  one run; NAME is one of:"
	@printf '    %s\n' $(SCENARIOS:scenario-%=%)
	@echo "make assess     the risk committee's report, on the made-up files in examples/"
	@echo "make advise     the morning's page, on the same files"
	@echo "make install    only set up $(BIN)/twin"
	@echo "make reproduce  the paper's experiment, beside the paper's figures"
	@echo "make results [ONLY=table] [DATA=folder]  recompute the manual's tables, in place"
	@echo "make test       the tests"
	@echo "make test-slow  the long statistical checks, and clean installs"
	@echo "make lint       ruff, mypy and the import directions"
	@echo "make bench [ONLY=part]  speed and memory, as ratios to baselines"

$(SCENARIOS): scenario-%: $(RUNS)
	@$(BIN)/twin run $* $${POLICY:+--policy "$$POLICY"} --seed "$${SEED:-0}"

# Status 1 is a finding and no failure: the made-up reserve is fragile.
assess: $(RUNS)
	@$(BIN)/twin assess --holdings examples/holdings.csv --flows examples/flows.csv \
	    --supply 1e9 --rules occ --policy "$${POLICY:-keep-mix}" || [ $$? -eq 1 ]

advise: $(RUNS)
	@$(BIN)/twin advise examples/flows.csv --holdings examples/holdings.csv --supply 1e9 \
	    --at 2024-06-28T08:45-04:00 --rules occ --limits examples/limits.csv --pending 45e6

install: $(RUNS)

reproduce: $(RUNS)
	@$(BIN)/python -m benchmarks.reproduce

results: $(DEVELOPS)
	@$(BIN)/python -m benchmarks.results "$$ONLY"

test: $(DEVELOPS)
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

test-slow: $(DEVELOPS)
	$(BIN)/pytest -m slow -n auto --maxprocesses 4 --dist loadfile

lint: $(DEVELOPS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(DEVELOPS)
	@[ -d .venv/rivals/$(BASELINE) ] || \
	    $(BIN)/pip install --quiet --no-deps --target .venv/rivals/$(BASELINE) \
	    "git+file://$(CURDIR)@$(BASELINE)" jinja2 markupsafe >/dev/null 2>&1 || true
	@for rival in tick hawkesbook; do [ -d .venv/rivals/$$rival ] || \
	    $(BIN)/pip install --quiet --only-binary :all: --target .venv/rivals/$$rival $$rival \
	    >/dev/null 2>&1 || echo "$$rival does not install here"; done
	@$(BIN)/python -m benchmarks "$$ONLY"

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	    "Python 3.11 or later is needed: name it, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

$(RUNS): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[parquet,xlsx]'
	@touch $@

$(DEVELOPS): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $(RUNS) $@
