"""The one checker. It works out every reported figure from the job and the plan, and shares no code with a solver."""
