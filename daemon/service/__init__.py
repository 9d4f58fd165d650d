"""The long-running process: it moves bytes between ports, pipeline, outputs and storage."""
