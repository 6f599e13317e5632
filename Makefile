# Every target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
TYPES := $(shell find matchstore -name "*.pxd")
ENGINE := $(TYPES) $(TYPES:.pxd=.py)

.PHONY: demo quick test test-floors lint soak bench docs clean

demo: .venv/.engine
	@PATH="$(CURDIR)/$(BIN):$$PATH" sh examples/demo.sh

quick: .venv/.dev
	$(BIN)/python -m pytest -n 2 -q -m "not slow"

test: .venv/.dev
	$(BIN)/python -m pytest -n 2

# The same tests in a second environment, with the lowest version declared for each dependency.
test-floors: .venv/.dev
	$(PYTHON) -m venv build/floors
	sed -nE '/^dependencies/,/^all =/p' pyproject.toml | grep -oE '"[^"]+>=[^"]+"' \
	  | sed -E 's/"|\[.*\]//g; s/>=/==/' > build/floors/pins.txt
	build/floors/bin/python -m pip install --quiet --editable ".[all,dev]" -c build/floors/pins.txt
	build/floors/bin/python -m pytest -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict -p matchstore

soak: .venv/.dev
	MATCHSTORE_SOAK=1 $(BIN)/python -m pytest tests/durability tests/server -s --timeout 3600

bench: .venv/.bench
	$(BIN)/python -m benchmarks $(if $(GRAPHS),--graphs $(GRAPHS)) $(if $(ONLY),--only $(ONLY))

docs: .venv/.engine
	$(BIN)/python docs/make_commands.py > docs/commands.md
	$(BIN)/python docs/make_api.py > docs/api.md

clean:
	rm -rf .venv build dist *.egg-info
	find matchstore -name "*.so" -delete

$(BIN)/python:
	$(PYTHON) -m venv .venv

# A stale extension would shadow an edited module, so this follows the engine's sources.
.venv/.engine: pyproject.toml setup.py $(ENGINE) | $(BIN)/python
	@echo "Installing into .venv and compiling the engine; this takes a minute or two."
	@find matchstore -name "*.so" -delete
	@$(PIP) --editable ".[all]"
	@touch $@

# An extra's packages are installed on their own, so that the engine is not compiled again.
EXTRA = import tomllib; \
  print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["$*"], sep="\n")

.venv/.dev .venv/.bench: .venv/.%: .venv/.engine
	@echo "Installing the '$*' packages."
	@$(BIN)/python -c '$(EXTRA)' > $@.txt
	@$(PIP) --requirement $@.txt
	@touch $@
