"""The intermediate form: expression graphs, and a device as equations over them."""
