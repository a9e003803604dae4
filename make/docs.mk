.PHONY: docs surface

docs: $(READY)  ## Generate docs/nodes.md afresh from the catalogue
	$(BIN)/missiontree nodes --markdown > docs/nodes.md

surface: $(READY)  ## Pin what has newly become public
	$(BIN)/python -m tests.compatibility.surface
