"""The reference solver. It evaluates a model as written, with none of the compiler's passes."""
