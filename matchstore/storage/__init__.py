"""What is kept in the database and how. It knows nothing of the algorithm."""
