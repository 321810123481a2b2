PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo run test lint install

demo: install
	$(BIN)/flagfix demo $(ARGS)

run: install
	$(BIN)/flagfix run $(ARGS)

test: install
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "flagfix needs Python 3.11 or newer. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --python $(BIN)/python --constraint requirements.txt --editable '.[test,lint]' \
		|| $(BIN)/pip install --constraint requirements.txt --editable '.[test,lint]'
	touch $@
