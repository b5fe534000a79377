"""Links, relay choice, Dijkstra routes and radio energy."""
