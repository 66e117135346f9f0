"""Reports: tables -> words, figures and HTML."""
