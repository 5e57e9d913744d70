"""What all strategies share: copying, set-up and state."""

import copy

import numpy as np

from motk.core.context import Context
from motk.core.spaces import Space
from motk.core.state import is_storable


def _copied(value, dict memo):
    """Return a deep copy, sharing what cannot or must not be copied."""
    if id(value) in memo:
        return memo[id(value)]
    if getattr(type(value), "_never_copied", False):
        return value
    if type(value) in (list, tuple):
        return type(value)([_copied(item, memo) for item in value])
    if type(value) is dict:
        return {key: _copied(item, memo) for key, item in value.items()}
    try:
        return copy.deepcopy(value, memo)
    except TypeError:  # a lock or an open file
        return value


def _described(value):
    """Return a short text for an argument that is the same in every process."""
    if value is None or isinstance(value, (bool, int, float, str, Strategy)):
        return repr(value)
    if isinstance(value, np.generic):
        return repr(value.item())
    if isinstance(value, (list, tuple)) and len(value) <= 8:
        return f"[{', '.join([_described(item) for item in value])}]"
    return f"<{type(value).__name__}>"


def _parts(value):
    """Return the strategies that an attribute holds."""
    items = value if type(value) in (list, tuple) else [value]
    return [item for item in items if isinstance(item, Strategy)]


def _rebuilt(cls, args, kwargs):
    return cls(*args, **kwargs)


def require_initialised(Strategy part not None):
    """Refuse a part whose constructor left out that of its base."""
    if not part.initialised:
        raise TypeError(f"{type(part).__name__}.__init__ must call super().__init__()")


def copy_with(Strategy part not None, *args):
    """Let copies of the part be constructed from these arguments."""
    part.arguments = (args, {})


cdef class Strategy:
    """The base of the seven kinds of part.

    Each run works on its own copies, made by calling the constructor again and copying the
    attributes. A problem among them is shared, never copied.

    Attributes
    ----------
    spaces : tuple of type
        The spaces that the strategy works on. Others are refused when a run starts.
    context : Context or None
        What is known of the problem, from `setup` on.
    """

    spaces = (Space,)

    def __cinit__(self, *args, **kwargs):
        self.arguments = (args, kwargs)

    def __init__(self):
        self.initialised = True

    cdef int c_setup(self, object context) except -1:
        return 0

    def setup(self, context):
        """Prepare for a run. Raise ValueError to refuse the problem.

        Parameters
        ----------
        context : Context
        """
        require_initialised(self)
        if not isinstance(context, Context):
            raise TypeError(f"{type(self).__name__}.setup takes a Context, got {context!r}")
        self.context = None
        self.c_setup(context)
        self.context = context

    def get_state(self):
        """Return what a checkpoint must keep, between two generations.

        The default keeps every attribute made of numbers, text, arrays, plain containers
        and other strategies. Override it with `set_state` to keep anything else.

        Returns
        -------
        dict
            Numbers, text, arrays and plain containers of them.
        """
        state = {}
        for name, value in vars(self).items():
            parts = _parts(value)
            if parts:
                state[name] = [part.get_state() for part in parts]
            elif is_storable(value):
                state[name] = value
        return state

    def set_state(self, state):
        """Restore what `get_state` returned. It is called after `setup`."""
        for name, value in state.items():
            parts = _parts(vars(self).get(name))
            if parts:
                for part, part_state in zip(parts, value, strict=True):
                    part.set_state(part_state)
            else:
                vars(self)[name] = value

    def __deepcopy__(self, memo):
        args, kwargs = _copied(self.arguments, memo)
        twin = memo[id(self)] = type(self)(*args, **kwargs)
        vars(twin).update(_copied(vars(self), memo))
        return twin

    def __reduce__(self):
        return _rebuilt, (type(self), *self.arguments), vars(self)

    def __repr__(self):
        args, kwargs = self.arguments
        words = [_described(value) for value in args]
        words += [f"{name}={_described(kwargs[name])}" for name in sorted(kwargs)]
        return f"{type(self).__name__}({', '.join(words)})"
