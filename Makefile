PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock

.PHONY: demo test check test-install test-long faults bench lock

# Options go in ARGS, as in: make demo ARGS="--port 8001 --quiet-market"
demo: .venv/.product
	@exec $(BIN)/mtsoffice demo $(ARGS)

test: .venv/.tools
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

test-install: .venv/.tools
	$(BIN)/pytest -m install

test-long: .venv/.tools
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m long

# As in: make faults SEED=7 ROUNDS=10
faults: .venv/.tools
	$(BIN)/pytest --capture no tests/faults/long_run.py

bench: .venv/.tools
	$(BIN)/python -m tests.benchmarks.book
	$(BIN)/python -m tests.benchmarks.durable
	$(BIN)/python -m tests.benchmarks.restart
	$(BIN)/python -m tests.benchmarks.scoring
	$(BIN)/python -m tests.benchmarks.order_records
	$(BIN)/python -m tests.benchmarks.scale
	$(BIN)/python -m tests.benchmarks.start_up
	$(BIN)/python -m tests.benchmarks.bond_import

check: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -W ignore::RuntimeWarning manage.py makemigrations --check --dry-run

lock: .venv/.tools
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mtsoffice needs Python 3.11 or later.")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing mtsoffice into .venv…"
	@$(PIP) --editable .
	@touch $@

.venv/.tools: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing mtsoffice and its test tools into .venv…"
	@$(PIP) --editable '.[dev]'
	@touch $@ .venv/.product
