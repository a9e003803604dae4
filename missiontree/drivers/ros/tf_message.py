"""TF's one message type, also where tf2_msgs is not installed, as with the ROS wheels on PyPI.

DDS matches types by name and shape. So an installed type lends its C type support, relabelled with TF's;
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

_KNOWN_RCLPY = "9.1."  # Kilted, whose C structures are laid out as below with 64-bit pointers
_FAST_DDS, _INTROSPECTION = b"rosidl_typesupport_fastrtps_c", b"rosidl_typesupport_introspection_c"
_CALLBACKS = ctypes.c_char_p * 7  # message_type_support_callbacks_t: namespace, name, ...
_MEMBERS = ctypes.c_char_p * 8  # MessageMembers: namespace, name, count, size, keyed, members, ...
_MEMBER = ctypes.c_char_p * 14  # MessageMember: name, type, bound, the type support of its type, ...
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
    """None except on the middleware, the release and the word size whose structures are known."""
    from geometry_msgs.msg import TransformStamped
    from rclpy.utilities import get_rmw_implementation_identifier
    from visualization_msgs.msg import MarkerArray  # one unbounded list of messages, as TFMessage is

    release = next((each.version for each in importlib.metadata.distributions(name="rclpy")), "")
    if not release.startswith(_KNOWN_RCLPY) or get_rmw_implementation_identifier() != "rmw_fastrtps_cpp":
        return None
    if ctypes.sizeof(ctypes.c_void_p) != 8:
        return None
    lender, element = _type_support(MarkerArray), _type_support(TransformStamped)
    found = {kind: lender.lookup(ctypes.addressof(lender), kind) for kind in (_FAST_DDS, _INTROSPECTION)}
    element_members = element.lookup(ctypes.addressof(element), _INTROSPECTION)
    if not all((*found.values(), element_members)):
        return None
    parts = {kind: _copy(_Handle, address) for kind, address in found.items()}
    callbacks = _copy(_CALLBACKS, parts[_FAST_DDS].description)
    members = _copy(_MEMBERS, parts[_INTROSPECTION].description)
    member = _copy(_MEMBER, ctypes.cast(members, ctypes.POINTER(ctypes.c_void_p))[5])
    member[0], member[3] = b"transforms", element_members
    members[0], members[1], members[5] = b"tf2_msgs__msg", b"TFMessage", ctypes.addressof(member)
    callbacks[0], callbacks[1] = b"tf2_msgs::msg", b"TFMessage"
    parts[_FAST_DDS].description = ctypes.addressof(callbacks)
    parts[_INTROSPECTION].description = ctypes.addressof(members)
    handle = _Handle.from_buffer_copy(lender)
    handle.lookup = _Lookup(lambda _, kind: ctypes.addressof(parts[kind]) if kind in parts else None)
    wrap = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
    store = _store()
    attributes = {
        "_TYPE_SUPPORT": wrap(("PyCapsule_New", ctypes.pythonapi))(ctypes.addressof(handle), None, None),
        "memory": (handle, callbacks, members, member),  # C points into these while the process lives
        "from_bytes": staticmethod(lambda data: store.deserialize_cdr(data, TF_TYPE)),
    }
    # rclpy looks for the type support on a message class's own class.
    return type("Borrowed", (type(MarkerArray),), attributes)("TFMessage", (), {})


def _type_support(kind: Any) -> _Handle:
    type(kind).__import_type_support__()
    unwrap = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return _Handle.from_address(unwrap(("PyCapsule_GetPointer", ctypes.pythonapi))(kind._TYPE_SUPPORT, None))


def _copy(shape: Any, address: int) -> Any:
    return shape.from_buffer_copy(shape.from_address(address))


@cache
def _store() -> Any:
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS2_JAZZY)
