"""The output of `line`: a folder for each model, and what they share."""
