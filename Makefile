PYTHON ?= python3
BIN := .venv/bin
# mypy and import-linter need the three source folders under their import names.
LINKS ?= build/links

.PHONY: report test test-all docs lint links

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

# OpenBLAS's idle threads would spin, and take a core from the other worker.
PYTEST := OPENBLAS_THREAD_TIMEOUT=4 $(BIN)/pytest --numprocesses 2 --dist loadfile \
	--no-loadscope-reorder --benchmark-disable

test: .venv/dev
	$(PYTEST) -m "not slow"

test-all: .venv/dev
	$(PYTEST)

# Rewrites the API reference, and the output and pictures of the manual's examples.
docs: .venv/dev
	PYTHONPATH=docs $(BIN)/python -m tools

links:
	rm -rf $(LINKS) && mkdir -p $(LINKS)/gmrfbench
	ln -s "$(CURDIR)"/harness/* "$(CURDIR)"/kernels "$(CURDIR)"/plugins $(LINKS)/gmrfbench

lint: .venv/dev links
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=$(LINKS) $(BIN)/mypy --package gmrfbench
	PYTHONPATH=$(LINKS) $(BIN)/lint-imports --no-cache

# Tracking: see docs/tracking.md.
.PHONY: accuracy baseline bench regress history

SUITE ?= quick
COMMITS ?= --max-count=5 HEAD
export BASE ONLY ACCEPT
bench history: export GMRFBENCH_SUITE = $(SUITE)

accuracy: .venv/dev
	$(BIN)/gmrfbench plugins baseline

baseline: .venv/dev
	$(BIN)/gmrfbench plugins baseline --accept

bench: .venv/dev
	$(BIN)/python -m pytest benchmarks/test_kernels.py --quiet --benchmark-sort=name \
		--benchmark-columns=min,median,iqr --benchmark-time-unit=ms --benchmark-autosave
	$(BIN)/asv machine --yes >/dev/null
	$(BIN)/asv run --python=same --show-stderr

# make turns every failure into status 2. Only under --question does it hand on a status of 1.
ifeq ($(MAKECMDGOALS),regress)
MAKEFLAGS += --question
endif
regress:
	+@MAKEFLAGS= $(MAKE) --silent --no-print-directory .venv/dev
	+@$(BIN)/gmrfbench plugins regress --base="$$BASE" --only="$$ONLY" --accept="$$ACCEPT"

# The site is built even if an old commit cannot run every benchmark.
history: .venv/dev
	$(BIN)/asv machine --yes >/dev/null
	-NUMBA_CACHE_DIR="$(CURDIR)/.asv/kernels" $(BIN)/asv run --skip-existing -- "$(COMMITS)"
	$(BIN)/asv publish
	@echo "See it with: $(BIN)/asv preview"

# The peers live in an environment of their own.
.PHONY: peers detection-table fitting-table monitoring-table design-table

.venv-peers/ready: pyproject.toml benchmarks/peers/requirements.txt
	test -x .venv-peers/bin/python || $(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --editable . --requirement benchmarks/peers/requirements.txt
	touch $@

# With AVX2=1, Numba, NumPy and OpenBLAS use no more than that, on a processor that has more.
AVX2_ONLY := NUMBA_CPU_NAME=haswell OPENBLAS_CORETYPE=Haswell \
	NUMBA_CPU_FEATURES=+avx2,+fma,+bmi,+bmi2,+f16c,+lzcnt,+movbe,+popcnt \
	NPY_DISABLE_CPU_FEATURES="X86_V4 AVX512_ICL AVX512_SPR"

peers: .venv-peers/ready
	$(if $(AVX2),$(AVX2_ONLY)) .venv-peers/bin/python benchmarks/peers $(JOBS)

detection-table: .venv-peers/ready
	.venv-peers/bin/python benchmarks/detection.py

fitting-table: .venv/runtime
	$(BIN)/python benchmarks/fitting.py $(TABLES)

monitoring-table: .venv/runtime
	PYTHONPATH=benchmarks $(BIN)/python -m monitoring $(TABLES)

design-table: .venv/runtime
	$(BIN)/python benchmarks/design.py $(TABLES)
