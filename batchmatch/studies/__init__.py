"""Studies that plan a job several times: comparing methods, advice, and the design of groups."""
