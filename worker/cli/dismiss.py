"""exdate dismiss"""

from worker.cli.deciding import deciding

command = deciding("dismiss", "Cancel an open event, or set a correction aside.")
