.PHONY: docs

docs: $(READY)  ## Generate docs/nodes.md afresh from the catalogue
	$(BIN)/missiontree nodes --markdown > docs/nodes.md
