"""Cards: values for a model's parameters, and the files that hold them."""
