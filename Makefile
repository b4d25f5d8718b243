PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test compiled chromium lint bench pictures lock

run: .venv/ready
	$(BIN)/spinleap $(ARGS)

test:
	@$(MAKE) --no-print-directory --jobs 3 compiled lint chromium
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

compiled: .venv/ready
	$(BIN)/python -m spinleap_app.live.warm_up

chromium: .venv/ready-to-test
	$(BIN)/python tests/browser/chromium.py

lint: .venv/ready-to-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: chromium
	$(BIN)/pip install --quiet --constraint requirements-dev.txt EoN
	$(BIN)/python -m benchmarks $(ARGS)

pictures: chromium
	$(BIN)/python scripts/pictures.py

# Needs uv. Run it after changing the dependencies in pyproject.toml.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-annotate --custom-compile-command "make lock" pyproject.toml --extra test --extra cluster --extra maps -o requirements-dev.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-annotate --custom-compile-command "make lock" pyproject.toml --extra maps --constraint requirements-dev.txt -o requirements.txt
	echo "-e ." >> requirements.txt

.venv/ready: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "spinleap needs Python 3.11 or later. Try: make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv; this takes a minute, once."
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement requirements.txt
	touch $@

.venv/ready-to-test: .venv/ready requirements-dev.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement requirements-dev.txt
	touch $@
