PYTHON ?= python3
BIN := .venv/bin
# Without cached bytecode, every process takes seconds longer to start.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo run test lint messages install

demo: install
	$(BIN)/flagfix demo $(ARGS)

run: install
	$(BIN)/flagfix run $(ARGS)

test: install
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Collects the marked text into each language's catalogue, and compiles it. Needs GNU gettext.
messages: install
	$(BIN)/flagfix makemessages --all --no-location --no-obsolete --no-wrap \
		$(addprefix --ignore=,assign benchmarks dist docs flagfix-data tests)
	for po in platform/flagfix/locale/*/LC_MESSAGES/django.po; do \
		msgfmt --check-format --statistics --output-file=$${po%.po}.mo $$po || exit; \
	done

install: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "flagfix needs Python 3.11 or newer. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --compile-bytecode --python $(BIN)/python --constraint requirements.txt --editable '.[test,lint]' \
		|| $(BIN)/pip install --constraint requirements.txt --editable '.[test,lint]'
	touch $@
