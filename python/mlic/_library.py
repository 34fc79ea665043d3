"""Loads libmlic, and turns its results into exceptions. ctypes lets go of the interpreter's lock for each call."""

import ctypes
import enum
import os
import shutil
import tempfile
import threading
from pathlib import Path

PATH = Path(__file__).parent / "native" / "libmlic.so"


class Error(enum.IntEnum):
    """Why a call failed, as `mlic_result` has it."""

    NOT_MLIC = 1
    TRUNCATED = 2
    DAMAGED = 3
    NEWER_VERSION = 4
    WRONG_MODEL = 5
    LIMIT_EXCEEDED = 6
    INVALID_MODEL = 7
    TARGET_OUT_OF_REACH = 8
    INVALID_ARGUMENT = 9
    CANCELLED = 10
    OUT_OF_MEMORY = 11
    IO = 12
    UNSUPPORTED_PROCESS = 13
    INTERNAL = 14


class MlicError(OSError):
    """What bad data causes. It is an OSError, as Pillow's are. Bad arguments cause ValueError or TypeError."""

    kind: Error


class Library:
    """One loaded copy of libmlic, with its own runtime."""

    def __init__(self, path: str) -> None:
        self.functions = ctypes.CDLL(path)
        self.functions.mlic_last_error.restype = ctypes.c_char_p

    def call(self, name: str, *arguments: object) -> None:
        result = getattr(self.functions, f"mlic_{name}")(*arguments)
        if result == 0:
            return
        message = self.functions.mlic_last_error().decode()
        if result in (Error.INVALID_ARGUMENT, Error.OUT_OF_MEMORY):
            raise (ValueError if result == Error.INVALID_ARGUMENT else MemoryError)(message)
        error = MlicError(message)
        error.kind = Error(result)
        raise error

    def free(self, memory: object) -> None:
        self.functions.mlic_free(memory)


class Process:
    """The library's threads do not survive a fork, so a forked child, such as a data loader's worker, loads a copy of its own."""

    lock = threading.RLock()
    loaded: Library | None = None
    is_inherited = False

    @classmethod
    def library(cls) -> Library:
        with cls.lock:
            if cls.loaded is None:
                cls.loaded = cls.load_copy() if cls.is_inherited else Library(str(PATH))
            return cls.loaded

    @staticmethod
    def load_copy() -> Library:
        with tempfile.NamedTemporaryFile(prefix="libmlic-") as copy:
            return Library(shutil.copyfile(PATH, copy.name))

    @classmethod
    def after_fork(cls) -> None:
        cls.is_inherited = cls.is_inherited or cls.loaded is not None
        cls.lock = threading.RLock()
        cls.loaded = None


os.register_at_fork(after_in_child=Process.after_fork)


class Handle:
    """A codec or a cancellation in this process's library. It is destroyed once nothing refers to it."""

    def __init__(self, kind: str, *options: object) -> None:
        self.library = Process.library()
        self.destroy = getattr(self.library.functions, f"mlic_{kind}_destroy")
        pointer = ctypes.c_void_p()
        self.library.call(f"{kind}_create", *options, ctypes.byref(pointer))
        self.pointer = pointer

    def __del__(self) -> None:
        if hasattr(self, "pointer"):
            self.destroy(self.pointer)

    @property
    def is_current(self) -> bool:
        return self.library is Process.loaded

    def call(self, name: str, *arguments: object) -> None:
        self.library.call(name, self.pointer, *arguments)
