BIOME := npx --yes @biomejs/biome@2.6.11

.PHONY: test-browser lint-js format-js chromium

test-browser: $(READY) chromium  ## The page, in a real browser
	$(BIN)/python -m pytest tests/browser

lint-js:  ## Needs Node.js; the product does not
	$(BIOME) check --error-on-warnings

format-js:
	$(BIOME) check --write

chromium:
	@command -v chromium >/dev/null || command -v chromium-browser >/dev/null || { \
		sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
		$$sudo apt-get update -qq && $$sudo apt-get install -y -qq chromium; }
