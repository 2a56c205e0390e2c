"""Losses, penalties, constraints and the certificate, as compiled loops see them."""
