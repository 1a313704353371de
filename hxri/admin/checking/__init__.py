"""What `hxri check` looks for, beyond the mistakes that keep a zone from loading.

`mistakes` looks at the zones as they are, `traps` at what their writer may not expect, and
`portability` at how other resolvers will read them. `losses` judges their changes since
earlier zones.
"""
