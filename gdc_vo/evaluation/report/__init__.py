"""report.html: one page about a run, which needs no other file and no network."""
