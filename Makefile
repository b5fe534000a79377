PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow lint bench reproduce reproduce-quick

run: .venv/.base
	$(BIN)/dsnsim run campus -o results/campus --force

test: .venv/.dev
	$(BIN)/pytest -n 2 -m "not slow"

test-slow: .venv/.dev
	$(BIN)/pytest -n 2 -m slow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ARGS picks experiments by name; --docs writes their tables into docs/.
bench: .venv/.bench
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m analysis.bench $(ARGS)

reproduce: .venv/.base
	$(BIN)/python -m analysis.reproduce $(ARGS)

reproduce-quick: .venv/.base
	$(BIN)/python -m analysis.reproduce --quick $(ARGS)

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/.dev .venv/.bench: .venv/.%: .venv/.base
	$(BIN)/pip install --quiet -e ".[$*]"
	touch $@
