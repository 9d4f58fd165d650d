"""The optional TOML file: one dataclass per section."""
