"""What only an operator's commands need: editing, importing, checking and reports."""
