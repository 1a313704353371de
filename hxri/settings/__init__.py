"""The operator's settings: reading them, checking them, and explaining their mistakes.

`loading.load_settings` is the entry point. It reads the file with `toml_files`, lays environment
variables over it, and validates the result into the dataclasses of `schema`. `key_files` loads the
certificates and keys that settings name, and `root_descriptors` the descriptors. Every mistake is
raised as `errors.ConfigError`. Zone files are read with `toml_files` too.
"""
