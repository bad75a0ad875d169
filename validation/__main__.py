import importlib
import os
import sys

PAGES = ("tracking", "alarms", "real_records", "storeys", "ground_motion", "modes", "wiring")

if __name__ == "__main__":
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    for name in sys.argv[1:] or PAGES:
        importlib.import_module(f"validation.{name}").main()
