"""What `hxri check` looks for, beyond the mistakes that keep a zone from loading."""
