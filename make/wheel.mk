.PHONY: test-wheel

test-wheel: $(READY)  ## Install the built wheel alone, outside the checkout, and use it there
	set -eu; away=$$(mktemp -d); trap 'rm -rf "$$away"' EXIT; \
	$(BIN)/python -m build --outdir "$$away" . >/dev/null; \
	$(PYTHON) -m venv "$$away/venv"; \
	"$$away/venv/bin/pip" install -q -c constraints.txt "$$away"/*.whl pytest; \
	cd "$$away"; unset PYTHONPATH; \
	venv/bin/missiontree run patrol > patrol.txt; grep succeeded patrol.txt; \
	venv/bin/missiontree new project; \
	venv/bin/python -m pytest -q project
