"""A large matching of a changing graph: current, durable and queryable at any past event."""

__version__ = "0.1.0"
