.PHONY: test-ethercat iproute2

# `make test` skips these for a user who may not make a network namespace; a user namespace's root may.
test-ethercat: $(READY) iproute2  ## The EtherCAT driver against its emulator, on a veth pair
	$$([ "$$(id -u)" != 0 ] && unshare --map-root-user --net true 2>/dev/null && echo unshare --map-root-user --net) \
		$(BIN)/python -m pytest tests/drivers/can -k ethercat

iproute2:
	@PATH="$$PATH:/usr/sbin:/sbin" command -v ip >/dev/null || { \
		sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
		$$sudo apt-get update -qq && $$sudo apt-get install -y -qq iproute2; }
