"""Runs many cases: ``python -m tests.differential.runs FIRST COUNT``. A COUNT of 1 shows one."""

import argparse
import ctypes
import multiprocessing
import os
import sys
import tempfile
import time
from collections import Counter
from multiprocessing.connection import wait

from tests.differential.cases import SPELLINGS, Outcome, case, check


def work(numbers, changes, connection):
    """Send each case's outcome. Whatever SCIP or its LP solver prints is a fault."""
    with tempfile.TemporaryFile() as printed:
        for stream in (1, 2):
            os.dup2(printed.fileno(), stream)
        for number in numbers:
            started = time.process_time()
            outcome = check(number, **changes)
            if os.name == "posix":
                ctypes.CDLL(None).fflush(None)
            printed.seek(0)
            if text := printed.read().decode(errors="replace").strip():
                outcome.faults.append(f"it printed {text[:120]!r}")
            printed.seek(0)
            printed.truncate()
            connection.send((outcome, time.process_time() - started))


def outcomes(numbers, jobs, changes):
    """Yield (number, outcome, CPU seconds). A process that crashes is replaced."""
    pending = {}

    def start(share):
        if share:
            receiver, sender = multiprocessing.Pipe(duplex=False)
            multiprocessing.Process(target=work, args=(share, changes, sender), daemon=True).start()
            sender.close()
            pending[receiver] = share[::-1]

    for job in range(jobs):
        start([number for number in numbers if number // SPELLINGS % jobs == job])
    while pending:
        for receiver in wait(list(pending)):
            number = pending[receiver].pop()
            try:
                yield number, *receiver.recv()
            except EOFError:
                yield number, Outcome(["it crashed"]), 0.0
                start(pending.pop(receiver)[::-1])
            if pending.get(receiver) == []:
                del pending[receiver]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--no-search", action="store_true", help="leave all to SCIP's LP")
    parser.add_argument("--verbose", action="store_true", help="list warned and slow cases too")
    arguments = parser.parse_args()
    changes = {"search": False} if arguments.no_search else {}
    if arguments.count == 1:
        print(*case(arguments.first), outcome := check(arguments.first, **changes), sep="\n\n")
        return outcome.kind == "wrong"
    kinds, total = Counter(), 0.0
    numbers = range(arguments.first, arguments.first + arguments.count)
    for number, outcome, seconds in outcomes(numbers, arguments.jobs, changes):
        kinds[outcome.kind] += 1
        total += seconds
        if outcome.kind == "wrong" or (arguments.verbose and (outcome.warning or seconds > 1)):
            about = f"{outcome.kind}, {seconds:.1f} s, {case(number)[1].summary()}"
            print(f"case {number} ({about}): {'; '.join(outcome.faults)}", flush=True)
    print(", ".join(f"{n} {kind}" for kind, n in kinds.most_common()), f"in {total:.0f} CPU s")
    return kinds["wrong"] > 0


if __name__ == "__main__":
    sys.exit(main())
