"""Read-only answers from the journal, the state and the output topics."""
