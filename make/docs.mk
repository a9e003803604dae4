.PHONY: docs surface

docs: $(READY)  ## Generate docs/nodes.md and docs/settings.md afresh from the code
	$(BIN)/missiontree nodes --markdown > docs/nodes.md
	$(BIN)/missiontree schema --markdown > docs/settings.md

surface: $(READY)  ## Pin what has newly become public
	$(BIN)/python -m tests.compatibility.surface
