"""A problem in, a cover out. The interface and the registry are here, and the algorithms below."""
