"""The losses, as compiled loops call them."""
