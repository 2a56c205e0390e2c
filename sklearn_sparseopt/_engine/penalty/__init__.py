"""The penalties, as compiled loops call them."""
