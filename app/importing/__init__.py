"""Imports users. A file passes through reading/, columns/ and checking/ into a plan."""
