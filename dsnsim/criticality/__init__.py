"""Which failures matter: what each costs the best schedule, what it blinds, and the fewest that end coverage."""
