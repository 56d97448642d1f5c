# `make book` and `make test` need only Python 3.11 or later; each sets up .venv by itself.
PYTHON ?= python3
PROFILE ?= quick
MUTANTS ?= all
BIN := .venv/bin
SPREAD := --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: book pdf snapshot test test-fast lint audit benchmark pins

book: .venv/.book
	$(BIN)/vrtlib build --profile $(PROFILE) $(OPTIONS)

# Needs Chromium, Chrome or Edge.
pdf: .venv/.pdf
	$(BIN)/vrtlib build --pdf --profile $(PROFILE) $(OPTIONS)

# Rewrites the reference run, which the README quotes and the pages on the papers lead with.
snapshot: .venv/.book
	$(BIN)/vrtlib build --strict --profile paper -p mutants none --out _build/snapshot
	$(BIN)/python -c 'from vrtlib.book import snapshot; snapshot.store("_build/snapshot")'

test: lint
	$(BIN)/pytest $(SPREAD) $(OPTIONS)

test-fast: lint
	$(BIN)/pytest $(SPREAD) -m 'not slow' $(OPTIONS)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Injects bugs, and fails if the book misses one. MUTANTS=few tries only the quickest.
audit: .venv/.book
	$(BIN)/python -m vrtlib.book.audit $(MUTANTS)

# Prints the table of the limits page.
benchmark: .venv/.book
	$(BIN)/python -m benchmarks $(OPTIONS)

# Installs the package with the extra called book, pdf or test.
.venv/.%: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit("vrtlib needs Python 3.11 or later: try make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[$*]'
	touch $@

# Needs uv. Add OPTIONS=--upgrade to move to newer versions.
pins:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o constraints.txt $(OPTIONS)
