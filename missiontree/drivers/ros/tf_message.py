"""TF's one message type, also where tf2_msgs is not installed, as with the ROS wheels on PyPI.

DDS matches types by name. So without tf2_msgs a type that is installed lends its C type support under TF's name,
rclpy carries the messages as bytes, and rosbags reads and writes those. The lender's converters are never called.
"""

from __future__ import annotations

import ctypes
import importlib
import importlib.metadata
from functools import cache
from types import SimpleNamespace
from typing import Any

from missiontree.drivers.ros.topics import TF_TYPE

# For each kind of type support: the words in its description, which begins with the namespace and the name.
_KINDS = {
    b"rosidl_typesupport_fastrtps_c": (7, b"tf2_msgs::msg"),
    b"rosidl_typesupport_introspection_c": (8, b"tf2_msgs__msg"),
}
_KNOWN_RCLPY = range(7, 10)  # Jazzy to Kilted, whose C structures are laid out as below
_Lookup = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)


class _Handle(ctypes.Structure):
    """rosidl_message_type_support_t"""

    _fields_ = (
        ("identifier", ctypes.c_char_p),
        ("description", ctypes.c_void_p),
        ("lookup", _Lookup),
        ("others", ctypes.c_void_p * 3),
    )


@cache
def tf_type() -> Any:
    """The class to publish and subscribe with; None if there can be none."""
    try:
        return importlib.import_module("tf2_msgs.msg").TFMessage
    except (ImportError, AttributeError):  # the latter for its source folder, unbuilt, on Python's path
        return _borrowed_type()


def tf_message(transforms: list[Any], kind: Any) -> Any:
    """What a publisher of `kind` takes."""
    if not travels_as_bytes(kind):
        return kind(transforms=transforms)
    return bytes(_store().serialize_cdr(SimpleNamespace(transforms=transforms), TF_TYPE))


def travels_as_bytes(kind: Any) -> bool:
    return hasattr(kind, "from_bytes")


def _borrowed_type() -> Any:
    """None except on the middleware and the releases whose structures are known."""
    from rclpy.type_support import check_for_type_support
    from rclpy.utilities import get_rmw_implementation_identifier
    from visualization_msgs.msg import MarkerArray  # unbounded and without keys, as TFMessage is

    found = importlib.metadata.distributions(name="rclpy")
    release = next((int(each.version.partition(".")[0]) for each in found), 0)
    if release not in _KNOWN_RCLPY or get_rmw_implementation_identifier() != "rmw_fastrtps_cpp":
        return None
    check_for_type_support(MarkerArray)
    unwrap = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    wrap = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
    address = unwrap(("PyCapsule_GetPointer", ctypes.pythonapi))(MarkerArray._TYPE_SUPPORT, None)
    lender = _Handle.from_address(address)
    originals = {kind: lender.lookup(address, kind) for kind in _KINDS}
    if not all(originals.values()):
        return None
    renamed = {kind: _renamed(original, *_KINDS[kind]) for kind, original in originals.items()}
    handle = _Handle.from_buffer_copy(lender)
    handle.lookup = _Lookup(lambda _, kind: ctypes.addressof(renamed[kind][0]) if kind in renamed else None)
    store = _store()
    members = {
        "_TYPE_SUPPORT": wrap(("PyCapsule_New", ctypes.pythonapi))(ctypes.addressof(handle), None, None),
        "memory": handle,  # C points into it for as long as the process lives
        "from_bytes": staticmethod(lambda data: store.deserialize_cdr(data, TF_TYPE)),
    }
    # rclpy looks for the type support on a message class's own class.
    return type("Borrowed", (type(MarkerArray),), members)("TFMessage", (), {})


def _renamed(address: int, words: int, namespace: bytes) -> tuple[_Handle, Any]:
    """A copy of a type support under TF's name, and the memory that it points to."""
    handle = _Handle.from_buffer_copy(_Handle.from_address(address))
    shape = ctypes.c_char_p * words
    description = shape.from_buffer_copy(shape.from_address(handle.description))
    description[0], description[1] = namespace, b"TFMessage"
    handle.description = ctypes.addressof(description)
    return handle, description


@cache
def _store() -> Any:
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_JAZZY)
