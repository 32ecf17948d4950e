"""A record as Python sees it."""

import ctypes
import inspect
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast, dataclass_transform, get_origin, get_type_hints

import numpy as np

from abm.compiling import c_function
from abm.fast.records.fields import SCALARS, Kind
from abm.fast.records.lowering import declare_method, numba_type

F = TypeVar("F", bound=Callable[..., Any])

_compiling = threading.RLock()
_NO_BYTES = ctypes.c_char * 0  # Laid over an array, it gives the address, and refuses one that is not C-ordered.


class _Method:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._native = function, cast(Any, None)

    def __set_name__(self, owner: type, name: str) -> None:
        self._owner = owner
        declare_method(name)

    def kinds(self) -> tuple[list[Kind], Kind]:
        """Those of the arguments, with the record itself first, and that of the result."""
        hints = get_type_hints(self._function, include_extras=True)
        result = hints.pop("return")
        return [Kind(self._owner), *map(Kind.of, hints.values())], Kind(result)

    def address(self) -> int:
        with _compiling:
            if self._native is None:
                arguments, result = self.kinds()
                self._native = c_function(self._function, tuple(map(numba_type, arguments)), numba_type(result))
                plain = [SCALARS.get(kind.element, ctypes.c_void_p) for kind in arguments]
                self._call = ctypes.CFUNCTYPE(SCALARS.get(result.element), *plain)(self._native.address)
        return int(self._native.address)

    def __get__(self, record: "Record | None", _: type) -> Any:
        """From Python a method takes numbers and records. It runs without the GIL."""
        if record is None:
            return self
        return lambda *values: self._call(*(getattr(one, "_address", one) for one in (record, *values)))


def method(function: F) -> F:
    """Marks a method of a record as compiled. Its arguments and its result must be annotated. It cannot allocate."""
    return cast(F, _Method(function))


@dataclass_transform(kw_only_default=True, eq_default=False)
class Record:
    """Its fields are its annotated attributes, given by keyword. It keeps alive the arrays and records in them."""

    _fields: ClassVar[dict[str, Kind]] = {}
    _defaults: ClassVar[dict[str, Any]] = {}
    _methods: ClassVar[dict[str, _Method]] = {}
    _slots: ClassVar[dict[str, Any]] = {}  # those of the base class first, so that a record can stand in for its base
    _required: ClassVar[set[str]]
    _layout: ClassVar[Any]
    _memory: ClassVar[Any]  # of each record
    _blank: ClassVar[Any]  # memory that holds the defaults and the methods' addresses, once they are compiled

    def __init_subclass__(cls) -> None:
        hints = inspect.get_annotations(cls, eval_str=True)
        own = {name: Kind.of(hint) for name, hint in hints.items() if get_origin(hint) is not ClassVar}
        methods = {name: member for name, member in vars(cls).items() if isinstance(member, _Method)}
        defaults = {name: vars(cls)[name] for name in own if name in vars(cls)}
        for name in defaults:
            delattr(cls, name)
        cls._fields, cls._defaults, cls._methods = cls._fields | own, cls._defaults | defaults, cls._methods | methods
        cls._slots = cls._slots | dict.fromkeys(methods, ctypes.c_int64) | {name: own[name].storage for name in own}
        cls._layout = type(cls.__name__, (ctypes.Structure,), {"_fields_": list(cls._slots.items())})
        cls._required, cls._blank = cls._fields.keys() - cls._defaults.keys(), None

    @classmethod
    def compile(cls) -> None:
        """Compile the methods, or load them from the cache."""
        if cls._blank is None:
            scalars = {name: value for name, value in cls._defaults.items() if not cls._fields[name].inline}
            cls._blank = cls._layout(**scalars, **{name: one.address() for name, one in cls._methods.items()})

    def __init__(self, **values: Any) -> None:
        if not self._required <= values.keys() <= self._fields.keys():
            raise TypeError(f"{type(self).__name__} needs {sorted(self._required)}, and takes {list(self._fields)}.")
        if self._blank is None:
            self.compile()
        held, memory = self.__dict__, self._layout.from_buffer_copy(self._blank)
        held["_memory"], held["_address"] = memory, ctypes.addressof(memory)
        self._store(values)

    def _store(self, values: dict[str, Any]) -> None:
        held, memory, fields = self.__dict__, self._memory, self._fields
        for name, value in values.items():
            kind = fields[name]
            if kind.scalar:
                setattr(memory, name, value)
            elif kind.inline:
                setattr(memory, name, kind.storage.from_buffer(value))
            elif not kind.axes:
                held[name] = value
                setattr(memory, name, value._address)
            else:
                held[name] = value
                if isinstance(value, tuple):  # Compiled code sees the records' addresses.
                    value = held[f"_{name}"] = np.array([one._address for one in value], dtype=np.int64)
                elif value.dtype != kind.element or value.ndim != kind.axes:
                    raise TypeError(f"{type(self).__name__}.{name} must be an array like {kind}.")
                getattr(memory, name)[:] = ctypes.addressof(_NO_BYTES.from_buffer(value)), *value.shape

    if not TYPE_CHECKING:  # A type checker would take these two to allow any attribute.

        def __getattr__(self, name):
            if name not in self._fields:
                raise AttributeError(f"{type(self).__name__} has no field {name!r}.")
            kind, value = self._fields[name], getattr(self._memory, name)
            return np.frombuffer(value, kind.element, kind.inline) if kind.inline else kind.element(value)

        def __setattr__(self, name, value):
            self._store({name: value})
