"""What `hxri check` looks for, beyond the mistakes that keep a zone from loading.

`mistakes` looks at the zones as they are, and `portability` at how other resolvers will read them.
`losses` judges their changes since earlier zones.
"""
