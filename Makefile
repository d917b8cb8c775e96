PYTHON ?= python3
BIN := .venv/bin
# mypy and import-linter need the three source folders under their import names.
LINKS ?= build/links

.PHONY: report test lint links

.venv/runtime: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/runtime

report: .venv/runtime
	$(BIN)/gmrfbench run --out out

test: .venv/dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile --benchmark-disable

links:
	rm -rf $(LINKS) && mkdir -p $(LINKS)/gmrfbench
	ln -s "$(CURDIR)"/harness/* "$(CURDIR)"/kernels "$(CURDIR)"/plugins $(LINKS)/gmrfbench

lint: .venv/dev links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=$(LINKS) $(BIN)/mypy --package gmrfbench
	PYTHONPATH=$(LINKS) $(BIN)/lint-imports --no-cache
