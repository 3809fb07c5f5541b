"""The process in which an FMU's native code runs. It takes tasks on standard input and answers on standard output."""

import contextlib
import mmap
import os
import pickle
import queue
import shutil
import sys
import threading
import traceback
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, cast

from harness.core.errors import InputError, RunError
from harness.system.processes import kill_group


def main(folder: Path) -> None:
    orders = Connection(os.dup(0), writable=False)
    answers = os.fdopen(os.dup(1), "wb")
    # FMUs and users' controllers print, and their output must not get into the pipe that carries the results.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, waiting, folder), daemon=True).start()
    import harness.study.job  # noqa: F401  (imported early, while the study is still being planned)
    from harness.control.user.module_scope import take_disk_imports
    from harness.system.heartbeat import OUTSIDE_PLANT, Heartbeat

    with (folder / "heartbeat").open("r+b") as file:
        heartbeat = cast(Heartbeat, memoryview(mmap.mmap(file.fileno(), 0)).cast("q"))
    while True:
        order = waiting.get()
        answer: tuple[str, Any]
        try:
            task = pickle.loads(order)
            del order
            task = replace(task, building=replace(task.building, fmu=folder / f"{task.building.sha256}.fmu"))
            heartbeat[OUTSIDE_PLANT] = 0
            answer = "done", task.execute(heartbeat)
        except (RunError, InputError) as error:
            answer = "failed", str(error)
        except Exception as error:
            with contextlib.suppress(OSError):  # the disk of the log may be full
                traceback.print_exc()
            answer = "failed", f"unexpected {type(error).__name__}: {error}"
        heartbeat[OUTSIDE_PLANT] = 1
        # The result is streamed, so that a long series is never held in memory twice.
        pickle.dump((*answer, take_disk_imports()), answers)
        answers.flush()
        del answer


def _listen(orders: Connection, waiting: queue.SimpleQueue[bytes], folder: Path) -> None:
    """Receives tasks, and kills this process when the study has ended, even if the main thread hangs in an FMU."""
    try:
        while True:
            waiting.put(orders.recv_bytes())
    except (EOFError, OSError):
        shutil.rmtree(folder, ignore_errors=True)
        kill_group(os.getpid())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
