# The ROS wheels re-execute every interpreter start, so they get an environment of their own.
ROS_PYTHON ?= python3.11
ROS_VENV ?= .venv-ros

.PHONY: test-ros urdf

# As a user namespace's root, the tests may give themselves a network with loopback alone.
# Nothing is compiled on installing, so Python has to keep the bytecode of what it imports.
test-ros: $(ROS_VENV)/.ready  ## The tests that need ROS 2, over real DDS on this machine
	PYTHONDONTWRITEBYTECODE= $$(unshare --map-root-user true 2>/dev/null && echo unshare --map-root-user) \
		$(ROS_VENV)/bin/python -m pytest -n 2 --dist worksteal tests/ros

urdf: $(READY)  ## Make the shipped URDFs afresh from the bundled robot files
	for file in missiontree/config/robots/*.yaml; do \
		$(BIN)/missiontree urdf $$file > missiontree/launch/urdf/$$(basename $$file .yaml).urdf || exit 1; \
	done

$(ROS_VENV)/.ready: pyproject.toml constraints.txt make/ros-requirements.txt
	$(ROS_PYTHON) -m venv $(ROS_VENV)
	$(ROS_VENV)/bin/python $(INSTALL) --no-compile -c constraints.txt -r make/ros-requirements.txt -e .
	touch $@
