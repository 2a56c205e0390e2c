"""Whole methods beside the engine, which may call it but are never called by it."""
