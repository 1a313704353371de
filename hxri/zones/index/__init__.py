"""The index: the zone files' names in one SQLite database, which all workers read.

It has rows for each zone file, stamped with the size and times that the file had. The `writer`
replaces the rows of the files whose stamps have changed, in one transaction, once `settling` has
seen them all keep still. A file with a mistake is rolled back, so its last good names stay. The
database is in WAL mode, so readers never wait, and see an edit whole or not at all. Rows hold only
what their own file says: the `reader` applies what names inherit, as it reads them. `live` keeps
the database open and up to date in each process, `tables` defines it, and `directory` finds the
listed names: by their words (`search`), by a misspelling (`spellings`), or by a page that they lead
to (`destinations`).
"""
