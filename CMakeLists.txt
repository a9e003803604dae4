# For colcon only; pip builds from pyproject.toml.
cmake_minimum_required(VERSION 3.16)
project(missiontree NONE)

find_package(ament_cmake_core REQUIRED)
find_package(ament_cmake_python REQUIRED)

ament_python_install_package(missiontree)
install(DIRECTORY missiontree/launch DESTINATION share/missiontree PATTERN __pycache__ EXCLUDE)

# The command, on the PATH and for `ros2 run`. It uses the Python that is active, so a virtual environment counts.
set(command "${CMAKE_CURRENT_BINARY_DIR}/command/missiontree")
file(WRITE "${command}" "#!/usr/bin/env python3\nfrom missiontree.cli import main\n\nmain()\n")
install(PROGRAMS "${command}" DESTINATION bin)
install(PROGRAMS "${command}" DESTINATION lib/missiontree)

ament_package()
