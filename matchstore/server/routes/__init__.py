"""The routes. A function's name and docstring are its id and description in the schema."""
