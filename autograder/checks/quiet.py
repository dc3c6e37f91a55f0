"""Keeps hundreds of runs from flooding the notebook, asking for input or ending the program."""

import builtins
import contextlib
import importlib
import inspect
import io
import logging
import os
import sys
import warnings
from typing import Any, NoReturn

import numpy as np

from autograder.checks.seeding import replace

# More than this in one call is a flood rather than a few lines or plots for debugging.
MOST_CHARACTERS = 3_000_000
MOST_FIGURES = 20


class AskedForInput(BaseException):
    """Not an `Exception`, so that a loop that retries on bad input does not spin."""


class _Sink(io.TextIOBase):
    characters = 0

    def write(self, text: str) -> int:
        self.characters += len(text)
        return len(text)


class _Inert:
    """Stands in for a figure, an axes or anything drawn on one."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return {"hist": lambda *_, **__: (self,) * 3, "plot": lambda *_, **__: [self]}.get(name, self)

    def __call__(self, *arguments: Any, **options: Any) -> "_Inert":
        return self

    def subplots(self, nrows: int = 1, ncols: int = 1, *, squeeze: bool = True, **options: Any) -> Any:
        axes = np.full((nrows, ncols), self, dtype=object)
        return self, axes.squeeze()[()] if squeeze else axes


def _ignore(*arguments: Any, **options: Any) -> None:
    pass


def _refuse_input(*arguments: Any, **options: Any) -> NoReturn:
    raise AskedForInput


class Quiet:
    """Hides what a function prints, warns, displays and draws, until `stack` closes."""

    def __init__(self, stack: contextlib.ExitStack, function: Any, names: set[str]):
        self.printed = self.plotted = self.flooded = False
        self._sink = _Sink()
        self._figures = 0
        self.is_inert = False
        stack.enter_context(contextlib.redirect_stdout(self._sink))
        stack.enter_context(contextlib.redirect_stderr(self._sink))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.enter_context(np.errstate(all="ignore"))
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        replace(stack, builtins, "input", _refuse_input)
        replace(stack, sys, "stdin", io.StringIO())
        replace(stack, sys, "breakpointhook", _ignore)
        self._disarm_exits(stack, function)
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        if shell is not None:
            replace(stack, shell.display_pub, "publish", lambda *_, **__: self._sink.write(" "))
            replace(stack, shell.display_pub, "clear_output", _ignore)
        if any(name.startswith("matplotlib") for name in names):
            importlib.import_module("matplotlib.pyplot")
        self._pyplot: Any = sys.modules.get("matplotlib.pyplot")
        if self._pyplot is not None:
            self._hide_figures(stack)
        self._inert = stack.enter_context(contextlib.ExitStack())

    @staticmethod
    def _disarm_exits(stack: contextlib.ExitStack, function: Any) -> None:
        process, hard_exit = os.getpid(), os._exit
        replace(
            stack, os, "_exit", lambda code: sys.exit(code) if os.getpid() == process else hard_exit(code)
        )
        # In a notebook, `exit` is an object of IPython's that shuts the kernel down.
        namespace = function.__globals__ if inspect.isfunction(function) else {}
        for name in ("exit", "quit"):
            if type(namespace.get(name)).__module__.startswith("IPython"):
                stack.callback(namespace.__setitem__, name, namespace[name])
                namespace[name] = sys.exit

    def _hide_figures(self, stack: contextlib.ExitStack) -> None:
        for name in ("show", "pause", "savefig"):
            replace(stack, self._pyplot, name, _ignore)
        # Every figure that pyplot makes passes through here.
        new_manager = self._pyplot.new_figure_manager

        def counted(*arguments: Any, **options: Any) -> Any:
            self._figures += 1
            if self._figures % MOST_FIGURES == 0:
                self._close_figures()
            return new_manager(*arguments, **options)

        replace(stack, self._pyplot, "new_figure_manager", counted)
        # With none of the notebook's figures current, a bare `plt.plot` opens a new one and spoils none.
        registry = importlib.import_module("matplotlib._pylab_helpers").Gcf
        replace(stack, registry, "figs", type(registry.figs)())
        stack.callback(self._close_figures)

    def _close_figures(self) -> None:
        importlib.import_module("matplotlib._pylab_helpers").Gcf.destroy_all()

    def after_call(self) -> None:
        if self._sink.characters:
            self.printed = True
            self.flooded |= self._sink.characters > MOST_CHARACTERS
            self._sink.characters = 0
        if self._figures:
            self.flooded |= self._figures > MOST_FIGURES
            self._figures = 0
            self._close_figures()
            if not self.plotted:
                self.plotted = True
                self._skip_drawing()

    def _skip_drawing(self) -> None:
        """A figure costs a thousand times an estimate, so after the first run pyplot draws nothing."""
        inert = _Inert()
        for name, member in list(vars(self._pyplot).items()):
            if inspect.isfunction(member) and not name.startswith("_"):
                replace(self._inert, self._pyplot, name, getattr(inert, name))
        self.is_inert = True

    def draw_for_real(self) -> None:
        """For a function that needs what pyplot returns."""
        self._inert.close()
        self.is_inert = False
