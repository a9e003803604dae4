PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PLAIN := $(VENV)/.plain
READY := $(VENV)/.ready
INSTALL := $(CURDIR)/make/install.py
# One more than the cores, since many tests wait for an emulator.
JOBS ?= $$(($$(getconf _NPROCESSORS_ONLN) + 1))

.PHONY: demo install test test-long coverage lint format bench constraints

demo: $(PLAIN)  ## Run a mission in the simulator and draw it to out/demo.png
	mkdir -p out
	$(BIN)/missiontree run deliver --brief --plot out/demo.png

install: $(READY)  ## Create the virtual environment, with every extra; the other targets do it when needed

# Otherwise each of pytest's processes would compile the same kernels and the same modules.
test: $(READY)
	$(BIN)/missiontree prepare
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n $(JOBS) --dist worksteal -m "not long"

test-long: $(READY)  ## The slowest tests, which would take `test` past five minutes
	$(BIN)/python -m pytest -n $(JOBS) -m long

# The sweeps of test_no_contact.py take no branch of their own, and are slow when traced.
coverage: $(READY)  ## Every branch of safety/ must be taken by its own tests
	$(BIN)/coverage run --branch --source=missiontree/safety -m pytest tests/safety \
		--ignore tests/safety/test_no_contact.py
	$(BIN)/coverage report --show-missing --skip-covered --fail-under=100

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

format: $(READY)
	$(BIN)/ruff check --fix --select I .
	$(BIN)/ruff format .

bench: $(READY) chromium  ## Every benchmark, or some: make bench ONLY="simulator tick"
	$(BIN)/python $(INSTALL) -c constraints.txt -e ".[bench]"
	$(BIN)/python -m benchmarks $(ONLY)

constraints: $(READY)  ## Pin the development versions afresh
	$(BIN)/python -m pip install -q uv
	$(BIN)/uv pip compile -q pyproject.toml --extra dev --universal --python-version 3.10 \
		--no-header --no-annotate -o constraints.txt

$(PLAIN): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python $(INSTALL) -c constraints.txt -e .
	$(BIN)/python -m compileall -q missiontree
	touch $@

$(READY): $(PLAIN)
	$(BIN)/python $(INSTALL) -c constraints.txt -e ".[dev]"
	touch $@

-include make/*.mk
