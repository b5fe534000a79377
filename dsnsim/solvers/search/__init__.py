"""Local search for the cheapest cover, and the prices that steer it."""
