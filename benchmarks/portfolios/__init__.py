"""The portfolio problems, and each library's way to solve them."""
