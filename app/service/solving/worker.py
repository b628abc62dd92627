"""A solver process: reads (job, arguments) from standard input and writes (outcome, value) back."""

import ctypes
import os
import pickle
import signal
import sys
import traceback

from app.loading import loading_for_good

PR_SET_PDEATHSIG = 1
NICENESS = 7  # reads go ahead of solves, yet a solve still gets a share of a busy machine


def main() -> None:
    # Solvers print from C, so the replies get a descriptor of their own.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # Ctrl-C and service managers signal the whole group. The service decides when its workers stop.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if sys.platform == "linux":
        # A hung solve would never notice that its input has closed.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)

    with loading_for_good():
        from app.service.solving import jobs

    if sys.platform != "win32":
        os.nice(NICENESS)
    reply: tuple[str, object] = ("ready", None)
    while True:
        replies.write(pickle.dumps(reply))
        replies.flush()
        try:
            job, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            reply = ("returned", getattr(jobs, job)(*arguments))
        except jobs.REFUSALS as refusal:
            reply = ("raised", refusal)
        except Exception:
            reply = ("failed", traceback.format_exc())


if __name__ == "__main__":
    main()
