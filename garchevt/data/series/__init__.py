"""Stage 3: a plan -> dated values, oldest first and one to a day."""
