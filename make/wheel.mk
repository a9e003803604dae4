OLDEST_PYTHON ?= python3.10
EXTRAS := can,dask,ethercat,physics,vision

.PHONY: test-wheel test-oldest

# Leaves the shell in a folder outside the checkout, with the wheel, the tests and an empty environment of Python $(1).
# Nothing is compiled on installing, so Python has to keep the bytecode of what it imports.
away = set -eu; away=$$(mktemp -d); trap 'rm -rf "$$away"' EXIT; \
	$(BIN)/python -m build --quiet --outdir "$$away" . >/dev/null; \
	cp -r tests/installed tests/compatibility/formats/0.2.0 constraints.txt "$$away"; \
	$(1) -m venv "$$away/venv"; \
	cd "$$away"; unset PYTHONPATH PYTHONDONTWRITEBYTECODE; wheel=$$(echo "$$away"/*.whl)

test-wheel: $(READY) osmesa iproute2  ## Install the built wheel alone and then with its extras, and use each
	$(call away,$(PYTHON)); \
	venv/bin/python $(INSTALL) --no-compile -c constraints.txt "$$wheel" pytest; \
	venv/bin/python -m pytest -q -ra --tb=short installed/test_plain.py installed/test_missing_extras.py; \
	venv/bin/python $(INSTALL) --no-compile -c constraints.txt "$$wheel[$(EXTRAS)]"; \
	venv/bin/python -m pytest -q -ra --tb=short installed/test_extras.py

test-oldest: $(READY) osmesa iproute2  ## The same jobs, on the oldest versions that pyproject.toml allows; needs uv to work
	$(call away,$(OLDEST_PYTHON)); \
	venv/bin/python $(INSTALL) --no-compile --resolution lowest-direct -r $(CURDIR)/pyproject.toml --extra $(EXTRAS); \
	venv/bin/python $(INSTALL) --no-compile "$$wheel" pytest; \
	venv/bin/python -m pytest -q -ra --tb=short installed/test_plain.py installed/test_extras.py
