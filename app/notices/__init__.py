"""Audit events, and the mail that goes with them."""
