"""Changing zone files.

`places` finds where a name stands, and `operations` turns a command into changes to that file's
tables. `plans` holds the locks, and judges those changes by what they do to links. `toml_text` puts
them into the file's own text, and `saving` replaces the file.
"""
