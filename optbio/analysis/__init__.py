"""Questions about a model or about field data, rather than about a schedule."""
