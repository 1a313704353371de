"""`hxri import`: names that were kept elsewhere, brought into a zone.

`files` tells what kind each file is. `tables` and `workbooks` read rows, `columns` finds what they
hold, and `rows` makes an `ImportedName` of each; `descriptors` does the same for a saved
descriptor. `merging` then adds those names to a zone one by one. `planning` makes a new file of
the result, or judges it by its effect on links, as every edit is judged. Whatever is left out on
the way is listed with its place and the reason.
"""
