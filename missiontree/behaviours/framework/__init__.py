"""What every node is made of: ports, context, and the two base classes."""

import os
import re

from py_trees import version as _py_trees

from missiontree.core.errors import InputError

# Sourcing ROS puts the distribution's py_trees ahead of pip's, whatever pip was told to install.
if [int(number) for number in re.findall(r"\d+", _py_trees.__version__)] < [2, 6]:
    raise InputError.at(
        os.path.dirname(_py_trees.__file__),
        f"this is py_trees {_py_trees.__version__}, but 2.6 or later is needed; upgrade it "
        "(on ROS, ros-$ROS_DISTRO-py-trees and ros-$ROS_DISTRO-py-trees-ros together)",
    )
