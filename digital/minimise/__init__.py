"""General minimisers, which know nothing of the model behind the loss."""
