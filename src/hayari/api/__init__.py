"""The functions that `hayari` exports. Each command is a thin call to one of them."""
