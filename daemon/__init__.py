"""The pipeline, and everything that touches the world."""
