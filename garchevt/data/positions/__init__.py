"""Files of positions and trades. Headings suggest what each column is, and the rows decide."""
