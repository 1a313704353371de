"""Text to immutable XRI values and back: two grammars, forms, comparison, policy. No I/O."""
