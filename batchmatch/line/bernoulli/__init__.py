"""Lines of Bernoulli machines that feed one selective assembler (Ju and Li 2014; Shen and Li 2022)."""
