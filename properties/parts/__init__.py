"""The contracts of the replaceable parts, and of the methods that are built from them."""
