"""How any loss with rows is evaluated over blocks of them, and its dual bound."""
