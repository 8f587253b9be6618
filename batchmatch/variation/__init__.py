"""How a component varies and is gauged: what grouping, cost and lines know of its parts."""
