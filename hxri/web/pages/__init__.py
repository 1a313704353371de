"""The pages that people read.

home.py, names.py, trace.py, forms.py, check.py, api_reference.py and robots.py each have a
`blueprint` function that app.py registers. Their templates are in templates/, and use the filters
of markup.py. advice.py words each failure, and verdict.py says how old an answer is.
"""
