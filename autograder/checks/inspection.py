"""Looks inside a student's function: what it can reach, and whether it calls a ready-made answer."""

import contextlib
import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from types import CodeType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any

from autograder.checks.faults import is_students_file

# Watching calls slows a function down, so it ends after this many.
_MOST_EVENTS = 100_000
_MOST_REACHED = 2_000


def _names_in(code: CodeType) -> set[str]:
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _names_in(constant)
        elif isinstance(constant, tuple):
            names |= {keyword for keyword in constant if isinstance(keyword, str)}
    return names


def reach(function: Any) -> tuple[set[str], list[Any]]:
    """The names in a function and in the student's helpers that it uses, and the objects that they hold."""
    names: set[str] = set()
    reached: dict[int, Any] = {}
    waiting = [function]
    while waiting and len(reached) < _MOST_REACHED:
        item = waiting.pop(0)
        if id(item) in reached:
            continue
        reached[id(item)] = item
        if isinstance(item, functools.partial):
            waiting += [item.func, *item.args, *item.keywords.values()]
        elif isinstance(item, MethodType):
            waiting += [item.__func__, item.__self__]
        elif isinstance(item, FunctionType):
            if is_students_file(item.__code__.co_filename):
                used = _names_in(item.__code__)
                names |= used
                waiting += [item.__globals__[name] for name in sorted(used) if name in item.__globals__]
                waiting += [*(item.__defaults__ or ()), *(item.__kwdefaults__ or {}).values()]
            for cell in item.__closure__ or ():
                with contextlib.suppress(ValueError):
                    waiting.append(cell.cell_contents)
        elif not isinstance(item, type | ModuleType):
            call = inspect.getattr_static(type(item), "__call__", None)
            if isinstance(call, FunctionType) and is_students_file(call.__code__.co_filename):
                waiting += [call, *getattr(item, "__dict__", {}).values()]
    return names, list(reached.values())


def watching_calls(function: Callable[..., Any], called: set[CodeType]) -> Callable[..., Any]:
    """`function`, made to add the code of each Python function that it calls to `called`."""
    previous = sys.getprofile()
    events = iter(range(_MOST_EVENTS))

    def note(frame: FrameType, event: str, argument: Any) -> None:
        if event == "call":
            called.add(frame.f_code)
        if next(events, None) is None:
            sys.setprofile(None)

    def watched(*arguments: Any) -> Any:
        sys.setprofile(note)
        try:
            return function(*arguments)
        finally:
            sys.setprofile(previous if callable(previous) else None)

    return watched


def _code_of(dotted_name: str) -> Iterator[CodeType]:
    """The code of a named function or class. A module that nobody has imported cannot have been called."""
    module, _, name = dotted_name.rpartition(".")
    target = getattr(sys.modules.get(module), name, None)
    for member in vars(target).values() if isinstance(target, type) else [target]:
        if isinstance(member, FunctionType):
            yield inspect.unwrap(member).__code__


def first_called(dotted_names: tuple[str, ...], called: set[CodeType]) -> str | None:
    return next((name for name in dotted_names if not called.isdisjoint(_code_of(name))), None)
