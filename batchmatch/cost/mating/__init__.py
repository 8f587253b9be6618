"""Step 4 of a replication: who goes with whom, from the readings alone. No true value enters this package."""
