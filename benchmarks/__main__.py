import importlib
import os
import sys

if __name__ == "__main__":
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    for name in sys.argv[1:] or ("speed", "wide", "scale", "dashboard", "files"):
        importlib.import_module(f"benchmarks.{name}").main()
