"""Stage 2: a grid -> the plan for reading it, with each guess verified against the rows."""
