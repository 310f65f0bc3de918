"""The positioning methods that a user can choose, and the numpy estimators among them."""
