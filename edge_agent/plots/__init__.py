"""Pictures of series and their changes. matplotlib is imported only when one is asked for."""
