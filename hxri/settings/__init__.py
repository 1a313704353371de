"""The settings file, environment variables, and messages about mistakes in TOML."""
