PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint docs bench wheel-check

run: .venv/.run
	$(BIN)/galegrid run gb-storm --out results/gb-storm --overwrite

test: .venv/.dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --cache-dir .mypy_cache/init --follow-imports skip galegrid/__init__.py  # Its stub hides it.
	$(BIN)/lint-imports

docs: .venv/.dev
	$(BIN)/python -m scripts.study_reference
	$(BIN)/python -m scripts.api_reference

bench: .venv/.dev
	$(BIN)/python -m benchmarks $(ONLY)

# Builds a wheel, and installs and runs it outside the checkout.
wheel-check: .venv/.dev
	set -e; here=$$(pwd); away=$$(mktemp -d); trap 'rm -rf "$$away"' EXIT; \
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir "$$away" .; \
	cd "$$away"; $(PYTHON) -m venv venv; \
	venv/bin/pip install --quiet --constraint "$$here/constraints.txt" galegrid-*.whl; \
	venv/bin/galegrid init mine; \
	venv/bin/galegrid run mine/study.toml --trials 20 --jobs 2 --out result; \
	test -s result/report.html; \
	GALEGRID_CACHE=cache venv/bin/galegrid check finland-storm --json > /dev/null; \
	venv/bin/galegrid check gb-2050 --json > /dev/null

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@ .venv/.run
