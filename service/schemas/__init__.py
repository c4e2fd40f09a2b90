"""The requests and replies, as Pydantic models."""
