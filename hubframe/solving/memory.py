"""Giving freed memory back to the system."""

import ctypes
import sys


def release_free_memory() -> None:
    """Ask glibc to return its unused pages. With another C library this does nothing.

    glibc keeps freed arrays of up to 32 MB for later use. For a very large district those add up to gigabytes.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
