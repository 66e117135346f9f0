"""Series on a common calendar: the market that a portfolio or a book is valued in."""
