"""First: turns a file of any format into titles and rows of text."""
