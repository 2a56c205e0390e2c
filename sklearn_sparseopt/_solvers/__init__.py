"""The ways into a convex fit, and the methods that it tries in turn."""
