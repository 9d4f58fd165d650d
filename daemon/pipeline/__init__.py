"""Records in, messages out. Synchronous and deterministic, so that replay matches live running."""
