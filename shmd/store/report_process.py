"""The program that draws a stored event's report for the daemon. Its argument is the event's folder."""

import os
import sys
from pathlib import Path

from shmd.processes import importing, start_and_end_quickly

if __name__ == "__main__":
    os.nice(5)  # below the daemon, but on a busy PC someone is still waiting for it
    start_and_end_quickly()
    with importing():
        from shmd.report import page
        from shmd.store.event_files import write_report

        page.prepare()
    write_report(Path(sys.argv[1]))
