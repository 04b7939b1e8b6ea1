"""Python's side. For each line "FILE.FUNCTION NUMBER...", calls that function of tasks/FILE.py with the whole numbers.

A task checks its result and returns milliseconds, or returns (milliseconds, checksum) for the suite to check.
"""
import importlib
import sys

sys.dont_write_bytecode = True

for line in sys.stdin:
    task, *numbers = line.split()
    file, function = task.split(".")
    answer = getattr(importlib.import_module(f"tasks.{file}"), function)(*map(int, numbers))
    print(*(answer if isinstance(answer, tuple) else [answer]), flush=True)
