"""Runs `python -m MODULE ARGUMENTS`, and stops it when the parent dies, however it dies."""

import os
import runpy
import signal
import sys
import threading


def _stop_when_closed(pipe: int) -> None:
    os.read(pipe, 1)  # the parent never writes, so this returns when its end closes
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    # On Windows a pending read of standard input blocks the loading of libraries.
    if sys.platform != "win32":
        threading.Thread(target=_stop_when_closed, args=(sys.stdin.fileno(),), daemon=True).start()
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
