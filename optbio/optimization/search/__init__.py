"""Which visits and which orders: the global stage, local moves, and the integer program."""
