"""Watches the columns that are not imported, in every row.

Passing over the wrong one would quietly bring users in without their password or second step, or
let in those who had been shut out. So a value that may do that stops the import.
"""
