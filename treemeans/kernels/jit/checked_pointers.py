"""Pointers that know the ends of their arrays, for tests. They replace the bare ones under NUMBA_BOUNDSCHECK."""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model


class _Span(types.Type):  # type: ignore[misc]
    """The start of an array, its size, and the place in it that the index 0 stands for."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Span({dtype})")


@register_model(_Span)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, span: _Span) -> None:
        super().__init__(
            manager, span, [("data", types.CPointer(span.dtype)), ("size", types.intp), ("at", types.intp)]
        )


def typer(array: Any) -> Any:
    """The signature and the code of `pointer`, for an array or a pointer of this type."""
    if not isinstance(array, _Span) and array.layout != "C":
        return None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = context.make_helper(builder, array, arguments[0])
        span = context.make_helper(builder, signature.return_type)
        span.data, span.size = given.data, given.size if isinstance(array, _Span) else given.nitems
        span.at = builder.add(given.at, arguments[1]) if isinstance(array, _Span) else arguments[1]
        return span._getvalue()

    return _Span(array.dtype)(array, types.int64), emit


@intrinsic  # type: ignore[untyped-decorator]
def _address(_context: Any, span: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        own = context.make_helper(builder, span, arguments[0])
        place = builder.add(own.at, arguments[1])
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", place, own.size)):
            context.call_conv.return_user_exc(builder, IndexError, ("a pointer is outside its array",))
        return builder.gep(own.data, [place])

    return types.CPointer(span.dtype)(span, types.int64), emit


@overload(operator.getitem, jit_options={"_nrt": False})
def _get(span, index):  # type: ignore[no-untyped-def]
    return (lambda span, index: _address(span, index)[0]) if isinstance(span, _Span) else None


@overload(operator.setitem, jit_options={"_nrt": False})
def _set(span, index, value):  # type: ignore[no-untyped-def]
    def put(span, index, value):  # type: ignore[no-untyped-def]
        _address(span, index)[0] = value

    return put if isinstance(span, _Span) else None
