"""exdate approve"""

from worker.cli.deciding import deciding

command = deciding("approve", "Let a held event run, or be corrected.")
